executable('floors', 'floors.c', dependencies: internals)

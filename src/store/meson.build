core += files(
  'catalog.c',
  'copy.c',
  'database.c',
  'details.c',
  'lock.c',
  'merge.c',
  'repeat.c',
  'results.c',
  'schema.c',
  'series.c',
  'solution.c',
)

core += files(
  'catalog.c',
  'copy.c',
  'database.c',
  'lock.c',
  'merge.c',
  'results.c',
  'schema.c',
)

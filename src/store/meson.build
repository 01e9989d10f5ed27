core += files(
  'catalog.c',
  'database.c',
  'merge.c',
  'results.c',
  'schema.c',
)

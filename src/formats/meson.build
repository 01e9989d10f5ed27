core += files(
  'csv.c',
  'image.c',
  'matrix_file.c',
  'mps.c',
  'name_table.c',
  'samples.c',
  'text_file.c',
)

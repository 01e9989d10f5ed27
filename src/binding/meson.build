core += files(
  'host.c',
  'library.c',
  'view.c',
)

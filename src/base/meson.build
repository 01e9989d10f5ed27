core += files(
  'arena.c',
  'digest.c',
  'error.c',
  'files.c',
  'process.c',
  'quote.c',
  'sweep_text.c',
  'system.c',
  'table.c',
  'terminal.c',
  'tex.c',
  'text.c',
)

core += files(
  'audit.c',
  'outcome.c',
  'rate.c',
  'verdict.c',
  'verify.c',
)

core += files(
  'rate.c',
  'verdict.c',
  'verify.c',
)

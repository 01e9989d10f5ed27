core += files(
  'announce.c',
  'assign.c',
  'pool.c',
  'runner.c',
  'state.c',
  'validate.c',
  'worker.c',
)

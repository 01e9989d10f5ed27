core += files(
  'announce.c',
  'pool.c',
  'runner.c',
  'seats.c',
  'state.c',
  'survey.c',
  'worker.c',
)

problems = files(
  'blocks.c',
  'counterexample.c',
  'custom.c',
  'ecqp.c',
  'hard.c',
  'nnqp.c',
  'qps.c',
  'random_data.c',
  'svm.c',
  'tv.c',
)
subdir('terms')

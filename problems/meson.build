problems = files(
  'blocks.c',
  'counterexample.c',
  'custom.c',
  'ecqp.c',
  'game.c',
  'hard.c',
  'lasso.c',
  'logistic.c',
  'nnqp.c',
  'qps.c',
  'random_data.c',
  'regression.c',
  'rpca.c',
  'svm.c',
  'tv.c',
)
subdir('terms')

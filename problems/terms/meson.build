problems += files(
  'ball.c',
  'group_l2.c',
  'huber.c',
  'logistic.c',
  'nuclear.c',
  'simplex.c',
)

core += files(
  'active_set.c',
  'crossover.c',
  'denoising.c',
  'dual_newton.c',
  'fourier.c',
  'interior_point.c',
  'newton.c',
  'pencil.c',
  'qp.c',
  'qp_scaling.c',
  'recurrences.c',
  'reference.c',
  'restoration.c',
  'spectral.c',
  'subproblem.c',
)
subdir('composite')

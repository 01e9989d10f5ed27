core += files(
  'active_set.c',
  'denoising.c',
  'dual_newton.c',
  'fourier.c',
  'interior_point.c',
  'newton.c',
  'pencil.c',
  'qp.c',
  'reference.c',
  'spectral.c',
  'subproblem.c',
)

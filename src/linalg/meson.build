core += files(
  'cholesky.c',
  'convexity.c',
  'equilibrate.c',
  'fft.c',
  'kkt.c',
  'kkt_dense.c',
  'kkt_normal.c',
  'kkt_sparse.c',
  'matrix.c',
  'matrix_check.c',
  'operators/convolution.c',
  'pipeline.c',
  'sized.c',
  'spectrum.c',
  'symmetric.c',
  'triplets.c',
  'vector.c',
)

# Compiled with flags of its own.
passes = files('pass.c')

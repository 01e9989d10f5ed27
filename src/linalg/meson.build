core += files(
  'batched_product.c',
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
  'operators/dense.c',
  'operators/differences.c',
  'operators/identity.c',
  'operators/sparse.c',
  'operators/zero.c',
  'pipeline.c',
  'sized.c',
  'spectrum.c',
  'symmetric.c',
  'triplets.c',
  'vector.c',
)

# Compiled with flags of its own.
passes = files('pass.c')

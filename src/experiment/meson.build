core += files(
  'claim.c',
  'configuration.c',
  'document.c',
  'experiment.c',
  'expression.c',
  'figure_spec.c',
  'resolve.c',
  'search_spec.c',
  'setting.c',
  'sweep.c',
)

core += files(
  'document.c',
  'experiment.c',
  'expression.c',
  'figure_spec.c',
  'resolve.c',
  'setting.c',
  'sweep.c',
)

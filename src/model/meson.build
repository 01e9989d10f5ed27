core += files(
  'driver.c',
  'history.c',
  'instance.c',
  'iterate.c',
  'measure.c',
  'probe.c',
  'registry.c',
  'saddle.c',
  'setup.c',
  'step.c',
  'structure.c',
)

core += files(
  'accuracy.c',
  'multipliers.c',
  'newton_system.c',
  'parts.c',
  'reference.c',
  'scaling.c',
  'step.c',
)

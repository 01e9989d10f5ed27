libraries += dependency('nlopt')
core += files(
  'candidate.c',
  'climb.c',
  'draw.c',
  'explore.c',
  'findings.c',
  'named_term.c',
  'number.c',
  'rounds.c',
  'search.c',
  'shrink.c',
  'statement.c',
  'terms.c',
  'trial.c',
  'witness.c',
  'workers.c',
)

cmocka = dependency('cmocka')
support = static_library('support', 'unit/support.c', 'unit/admissible.c', 'unit/hard_problems.c', 'unit/named_problems.c',
                         include_directories: all_headers, dependencies: [cmocka, libraries])
foreach name : ['linalg', 'planting', 'steps', 'reference', 'terms', 'composite', 'theorems', 'convexity', 'units', 'verdicts']
  test(name, executable(name, 'unit' / name + '.c', link_with: support, dependencies: [internals, cmocka]),
       env: ['OPENBLAS_NUM_THREADS=1', 'OMP_NUM_THREADS=1', 'OMP_THREAD_LIMIT=1'], timeout: 300)
endforeach

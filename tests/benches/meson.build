suites += {'benches': {
  'sources': files(
    'workload/test_popularity.c',
    'workload/test_trace.c',
  ),
  'dependencies': [benches],
}}

suites += {'tools': {
  'sources': files(
    'gen/test_pending.c',
    'report/test_statistics.c',
    'sim/test_events.c',
    'workload/test_popularity.c',
    'workload/test_trace.c',
  ),
  'dependencies': [tools],
}}

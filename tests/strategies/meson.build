suites += {'strategies': {
  'sources': files(
    'eviction/test_exact_order.c',
    'eviction/test_frequency.c',
    'eviction/test_history.c',
    'eviction/test_tenure.c',
    'eviction/test_tenure_workloads.c',
    'eviction/test_worth.c',
    'test_policy_change.c',
    'test_registry.c',
  ),
  'dependencies': [strategies],
}}

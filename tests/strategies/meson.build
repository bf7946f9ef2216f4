suites += {'strategies': {
  'sources': files(
    'eviction/test_exact_order.c',
    'eviction/test_frequency.c',
    'eviction/test_worth.c',
    'test_registry.c',
  ),
  'dependencies': [strategies],
}}

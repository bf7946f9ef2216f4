suites += {'strategies': {
  'sources': files(
    'eviction/test_exact_order.c',
    'test_registry.c',
  ),
  'dependencies': [strategies],
}}

suites += {'control': {
  'sources': files(
    'topology/test_formats.c',
    'topology/test_paths.c',
  ),
  'dependencies': [control],
}}

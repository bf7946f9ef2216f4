suites += {'common': {
  'sources': files('test_csv.c', 'test_flags.c', 'test_new_file.c', 'test_schema.c', 'test_text.c',
    'test_text_file.c', 'test_units.c'),
  'dependencies': [common],
}}

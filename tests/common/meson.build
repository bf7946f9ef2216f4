suites += {'common': {
  'sources': files('text/test_csv.c', 'config/test_flags.c', 'os/test_new_file.c', 'config/test_schema.c', 'text/test_text.c',
    'text/test_text_file.c', 'text/test_units.c', 'net/test_allow_list.c'),
  'dependencies': [common],
}}

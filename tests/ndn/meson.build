suites += {'ndn': {
  'sources': files('test_captures.c', 'test_congestion.c', 'test_decode.c', 'test_encode.c',
    'test_name.c'),
  'dependencies': [ndn, dependency('libpcap')],
}}

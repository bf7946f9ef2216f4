suites += {'lookup': {
  'sources': files(
    'test_cache_digest.c',
    'test_coordinate.c',
    'test_dead_nonces.c',
    'test_fib.c',
    'test_hash_index.c',
    'test_heavy_hitters.c',
    'test_name.c',
    'test_name_table.c',
    'test_pit.c',
    'test_placed_share.c',
    'test_rib.c',
    'test_slab.c',
    'test_store.c',
    'test_trails.c',
  ),
  'dependencies': [strategies, threads],
}}

lookup_deps = [common, dependency('libxxhash').partial_dependency(compile_args: true)]
lookup = declare_dependency(
  dependencies: lookup_deps,
  link_with: static_library('lookup',
    files(
      'cache_digest.c',
      'coordinate.c',
      'dead_nonces.c',
      'fib.c',
      'hash_index.c',
      'heavy_hitters.c',
      'hyperbolic.c',
      'name.c',
      'name_table.c',
      'name_uri.c',
      'pit.c',
      'retired.c',
      'rib.c',
      'slab.c',
      'store.c',
      'store_prefixes.c',
      'trails.c',
    ),
    dependencies: lookup_deps))

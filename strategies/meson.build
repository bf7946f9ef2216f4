strategies = declare_dependency(
  dependencies: lookup,
  link_with: static_library('strategies',
    files(
      'admission/all.c',
      'admission/none.c',
      'eviction/fifo.c',
      'eviction/lru.c',
      'eviction/queue.c',
      'eviction/sieve.c',
      'registry.c',
      'search/none.c',
    ),
    dependencies: lookup))

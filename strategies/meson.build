strategies = declare_dependency(
  dependencies: lookup,
  link_with: static_library('strategies',
    files(
      'admission/all.c',
      'admission/copy_down.c',
      'admission/none.c',
      'eviction/fifo.c',
      'eviction/lfu.c',
      'eviction/lru.c',
      'eviction/queue.c',
      'eviction/s3fifo.c',
      'eviction/sieve.c',
      'registry.c',
      'search/none.c',
    ),
    dependencies: lookup))

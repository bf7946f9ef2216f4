# Only `make races` builds it, under ThreadSanitizer.
executable('cairnd', '../../dataplane/main.c', 'annotations.c', dependencies: [dataplane],
  link_args: '-Wl,--wrap=rte_eal_init', build_by_default: false)

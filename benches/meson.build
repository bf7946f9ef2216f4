benches_deps = [common]
benches = declare_dependency(
  dependencies: benches_deps,
  link_with: static_library('benches',
    files(
      'workload/popularity.c',
      'workload/trace.c',
    ),
    dependencies: benches_deps))

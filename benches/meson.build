benches_deps = [control]
benches = declare_dependency(
  dependencies: benches_deps,
  link_with: static_library('benches',
    files(
      'report/rows.c',
      'workload/popularity.c',
      'workload/trace.c',
    ),
    dependencies: benches_deps))

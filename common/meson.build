common_deps = [jansson, threads, dependency('yaml-0.1'), dependency('zlib'), cc.find_library('m')]
common = declare_dependency(
  include_directories: root,
  dependencies: common_deps,
  link_with: static_library('common',
    files(
      'arena.c',
      'csv.c',
      'document.c',
      'document_yaml.c',
      'error.c',
      'flags.c',
      'log.c',
      'memory.c',
      'random.c',
      'schema.c',
      'table.c',
      'text.c',
      'text_file.c',
      'units.c',
    ),
    include_directories: root,
    dependencies: common_deps))

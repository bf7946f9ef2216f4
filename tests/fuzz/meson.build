fuzz_sources = files(
  'application.c',
  'controller.c',
  'data_files.c',
  'disk.c',
  '../dataplane/disk/fake_io.c',
  'engines.c',
  'frames.c',
  'import.c',
  'live_router.c',
  'management.c',
  'memif.c',
  'mobility.c',
  'nfd_commands.c',
  'packets.c',
  'planning.c',
  'results.c',
  'settings.c',
  'signatures.c',
  'state_files.c',
  'target.c',
  'traffic.c',
  'websocket.c',
)
fuzz_deps = [benches, declare_dependency(
  compile_args: '-DCAIRN_CORPUS="@0@/corpus"'.format(meson.current_source_dir()),
  link_args: '-Wl,--wrap=getaddrinfo')]

suites += {'corpus': {'sources': fuzz_sources + files('test_corpus.c'), 'dependencies': fuzz_deps}}

# Only `make fuzz` builds it, with clang.
executable('fuzzer', 'fuzzer.c', 'mutator.c', fuzz_sources, dependencies: fuzz_deps,
  link_args: '-fsanitize=fuzzer', build_by_default: false)

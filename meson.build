project('cairn', 'c',
  version: '0.2.0',
  meson_version: '>=1.0',
  default_options: ['c_std=gnu11', 'buildtype=release', 'debug=true', 'warning_level=2', 'b_lto=true'])

cc = meson.get_compiler('c')
add_project_arguments('-D_GNU_SOURCE', '-DCAIRN_VERSION="@0@"'.format(meson.project_version()),
  '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wvla', '-Wno-unused-parameter',
  language: 'c')
# Where a CPU can fuse a multiplication and an addition, as every arm64 can, the compiler would round
# once and not twice, and a seed would give other plans and simulations than it does elsewhere.
add_project_arguments('-ffp-contract=off', language: 'c')
# Without this, a change in one function shifts the others within their cache lines, and moves the
# packet rate by up to 3%.
add_project_arguments('-falign-functions=64', language: 'c')

machine_flags = []
if get_option('machine') != ''
  machine_flags = run_command('scripts/machine-flags', get_option('machine'), cc.cmd_array(),
    check: true).stdout().split()
  add_project_arguments(machine_flags, language: 'c')
endif

root = include_directories('.')
dpdk = dependency('libdpdk', version: '>=22.11', include_type: 'system')
# Meson passes the first one's flags last, where they override DPDK's -march.
dpdk = [declare_dependency(compile_args: machine_flags), dpdk]
jansson = dependency('jansson')
libcrypto = dependency('libcrypto', version: '>=3')
threads = dependency('threads')
intrinsics = meson.project_source_root() / 'common/pch/intrinsics.h'

# One static library a folder. Each lists the folders below it, so includes point one way.
subdir('common')
subdir('ndn')
subdir('lookup')
subdir('strategies')
subdir('dataplane')
subdir('control')
subdir('tools')
subdir('benches')
subdir('cli')

executable('cairnd', 'dataplane/main.c', dependencies: [dataplane], install: true)
cairn = executable('cairn', cli_sources, dependencies: [benches, dataplane],
  c_pch: intrinsics, install: true)

subdir('packaging')
if get_option('tests')
  subdir('tests')
endif

check = dependency('check', required: false)
if not check.found()
  subdir_done()
endif

test_support = declare_dependency(
  dependencies: [check, common],
  link_with: static_library('test_support', files('support/suite.c'),
    dependencies: [check, common]))

# Each folder adds {name: {'sources': ..., 'dependencies': ...}}, and becomes one program.
suites = {}
subdir('common')
subdir('ndn')
subdir('lookup')
subdir('strategies')
subdir('dataplane')
subdir('control')
subdir('tools')
subdir('benches')
subdir('fuzz')
subdir('races')

foreach name, suite : suites
  test(name, executable('test_' + name, suite['sources'],
    c_pch: suite['sources'].length() > 12 ? intrinsics : [],
    dependencies: [test_support] + suite['dependencies']), timeout: 300)
endforeach

suites += {'control': {
  'sources': files(
    'controller/round/test_decision.c',
    'controller/round/test_reach.c',
    'controller/round/test_round.c',
    'planners/cases.c',
    'planners/chunk/test_cuts.c',
    'planners/deploy/test_siting.c',
    'planners/test_coordination.c',
    'planners/placement/test_cphr.c',
    'planners/placement/test_fin.c',
    'planners/placement/test_optimal.c',
    'planners/placement/test_planners.c',
    'planners/placement/test_racp.c',
    'topology/test_formats.c',
    'topology/test_paths.c',
  ),
  'dependencies': [control],
}}

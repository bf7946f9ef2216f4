suites += {'benches': {
  'sources': files(
    'gen/test_congestion.c',
    'gen/test_pending.c',
    'ndr/test_search.c',
    'gate/test_verdict.c',
    'report/test_statistics.c',
    'sim/test_events.c',
    'workload/test_popularity.c',
    'workload/test_trace.c',
  ),
  'dependencies': [benches],
}}

# Compact routing spans the data plane, the planner and the generator's producer.
suites += {'compact': {
  'sources': files(
    '../control/planners/embed/test_embedding.c',
    '../dataplane/compact/domain.c',
    '../dataplane/compact/test_greedy.c',
    '../dataplane/compact/test_mobility.c',
  ),
  'dependencies': [benches],
}}

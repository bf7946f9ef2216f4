# igraph and GLPK are under the GPL, so only `cairn` links this library, never `cairnd`.
control_deps = [strategies, dependency('igraph', version: '>=0.10', include_type: 'system')]
control_deps += cc.find_library('glpk', has_headers: 'glpk.h')
control = declare_dependency(
  dependencies: control_deps,
  link_with: static_library('control',
    files(
      'client.c',
      'planners/distances.c',
      'planners/embed/embedding.c',
      'planners/embed/report.c',
      'planners/embed/survey.c',
      'planners/embed/tree.c',
      'planners/plan.c',
      'planners/settings.c',
      'topology/describe.c',
      'topology/draft.c',
      'topology/edge_list.c',
      'topology/emulators.c',
      'topology/formats.c',
      'topology/generate.c',
      'topology/graph.c',
      'topology/layout.c',
      'topology/link_values.c',
      'topology/paths.c',
      'topology/rocketfuel.c',
      'topology/topology.c',
      'topology/zoo.c',
    ),
    dependencies: control_deps))

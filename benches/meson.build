# The HTML report carries its page, its script and Chart.js inside it.
embedded = []
foreach name, file : {
  'report_html': 'report/report.html',
  'report_js': 'report/report.js',
  'chart_js': get_option('chart_js'),
}
  embedded += custom_target(input: file, output: name + '.c', capture: true,
    command: [find_program('../scripts/embed'), name, '@INPUT@'])
endforeach

benches_deps = [control, dataplane]
benches = declare_dependency(
  dependencies: benches_deps,
  link_with: static_library('benches', embedded,
    files(
      'report/histogram.c',
      'report/html.c',
      'report/outputs.c',
      'report/results.c',
      'report/rows.c',
      'report/similarity.c',
      'report/statistics.c',
      'report/terminal.c',
      'sim/clients.c',
      'sim/demand.c',
      'sim/description.c',
      'sim/events.c',
      'sim/experiment.c',
      'sim/journal.c',
      'sim/links.c',
      'sim/measure.c',
      'sim/named_nodes.c',
      'sim/origins.c',
      'sim/placement.c',
      'sim/population.c',
      'sim/progress.c',
      'sim/routers.c',
      'sim/routing.c',
      'sim/scenario.c',
      'sim/scenario_fields.c',
      'sim/sim.c',
      'sim/sweep.c',
      'sim/table_memory.c',
      'sim/waiting.c',
      'sim/workers.c',
      'suite/bare.c',
      'suite/case.c',
      'suite/churn.c',
      'suite/hardware.c',
      'suite/load.c',
      'suite/measure.c',
      'suite/names.c',
      'suite/rig.c',
      'suite/summary.c',
      'workload/popularity.c',
      'workload/trace.c',
    ),
    dependencies: benches_deps))

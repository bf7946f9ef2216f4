cli_sources = files(
  'command.c',
  'main.c',
  'sim.c',
  'sim_compare.c',
  'sim_merge.c',
  'topology.c',
  'version.c',
)

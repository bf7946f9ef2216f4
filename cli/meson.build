cli_sources = files(
  'command.c',
  'main.c',
  'topology.c',
  'version.c',
)

fs = import('fs')
prefix = get_option('prefix')
etc = prefix / get_option('sysconfdir') / 'cairn'
share = get_option('datadir')
doc = share / 'doc/cairn'
man = get_option('mandir')

custom_target('manuals',
  input: ['cairn.1.in', 'cairnd.yaml.5.in', 'cairnd.8.in', 'cairn.in'],
  output: ['cairn.1', 'cairnd.yaml.5', 'cairnd.8', 'cairn'],
  command: [find_program('../scripts/manuals.py'), cairn, '@OUTDIR@', '@INPUT@',
    '--etc', etc, '--docs', prefix / doc],
  install: true,
  install_dir: [man / 'man1', man / 'man5', man / 'man8', share / 'bash-completion/completions'])
install_symlink('cairnd', pointing_to: 'cairn', install_dir: share / 'bash-completion/completions')

foreach unit : ['cairnd.service', 'cairn-control.service']
  configure_file(input: unit + '.in', output: unit, install_dir: get_option('unit_dir'),
    configuration: {'BIN': prefix / get_option('bindir'), 'ETC': etc,
      'SANDBOX': fs.read('sandbox.conf').strip()})
endforeach
install_data('cairn.conf', install_dir: 'lib/sysusers.d')
meson.add_install_script('install-configuration', files('cairnd.yaml'), etc)

# The manual keeps the source tree's layout, so that its links work.
install_data('../README.md', '../CHANGELOG.md', '../CONTRIBUTING.md', install_dir: doc)
install_subdir('../docs', install_dir: doc)
install_symlink('configs', pointing_to: 'examples', install_dir: doc)
install_subdir('../configs', install_dir: doc / 'examples', strip_directory: true)
install_data('control.yaml', 'ports.conf', 'disk.conf', 'nfd-socket.conf',
  install_dir: doc / 'examples')

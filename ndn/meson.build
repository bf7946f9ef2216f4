ndn_deps = [common, dependency('libxxhash').partial_dependency(compile_args: true)]
ndn = declare_dependency(
  dependencies: ndn_deps,
  link_with: static_library('ndn',
    files(
      'announcement.c',
      'decode_link.c',
      'decode_network.c',
      'digest.c',
      'drops.c',
      'encode.c',
      'link.c',
      'name.c',
      'name_uri.c',
      'segments.c',
      'signature.c',
      'signed_interest.c',
      'validity.c',
    ),
    dependencies: ndn_deps))

dataplane_deps = [strategies, libcrypto]
dataplane = declare_dependency(
  dependencies: dataplane_deps,
  link_with: static_library('dataplane',
    files(
      'drops.c',
      'engine/burst.c',
      'engine/data.c',
      'engine/engine.c',
      'engine/forward.c',
      'engine/interest.c',
      'engine/nack.c',
      'engine/reassembly.c',
      'engine/tables.c',
      'wire/decode_link.c',
      'wire/decode_network.c',
      'wire/digest.c',
      'wire/encode.c',
      'wire/link.c',
    ),
    dependencies: dataplane_deps))

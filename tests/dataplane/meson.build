docs = declare_dependency(compile_args: '-DCAIRN_DOCS="@0@/docs"'.format(meson.project_source_root()))

suites += {
  'dataplane': {
    'sources': files(
      'engine/router.c',
      'engine/test_data.c',
      'engine/test_failover.c',
      'engine/test_interests.c',
      'engine/test_links.c',
      'engine/test_prefixes.c',
      'engine/test_random_traffic.c',
      'engine/test_shares.c',
      'engine/test_trust.c',
      'engine/test_worker_count.c',
      'io/test_hand_off.c',
    'io/test_buffers.c',
      'io/test_congestion.c',
      'io/test_device.c',
      'io/test_eal_arguments.c',
      'io/test_eal_log.c',
      'io/test_stream_socket.c',
      'service/test_snapshot.c',
      'ip/test_headers.c',
      'test_manual.c',
      'wire/test_captures.c',
      'wire/test_decode.c',
      'wire/test_encode.c',
    ),
    'dependencies': [dataplane, dependency('libpcap'), docs],
  },
  'peers': {
    'sources': files(
      'engine/router.c',
      'engine/test_demand.c',
      'engine/test_detours.c',
      'peers/network.c',
      'peers/test_exchange.c',
      'peers/test_fetches.c',
      'peers/test_message.c',
      'peers/test_random_networks.c',
      'peers/test_schemes.c',
    ),
    'dependencies': [dataplane],
  },
  'ports': {
    'sources': files('io/fake_nic.c', 'io/test_port.c'),
    'dependencies': [dataplane],
  },
  'hooks': {
    'sources': files('engine/router.c', 'engine/test_hooks.c'),
    'dependencies': [dataplane],
  },
}

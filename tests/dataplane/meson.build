docs = declare_dependency(compile_args: '-DCAIRN_DOCS="@0@/docs"'.format(meson.project_source_root()))

suites += {
  'dataplane': {
    'sources': files(
      'engine/router.c',
      'engine/test_data.c',
      'engine/test_failover.c',
      'engine/test_interests.c',
      'face/test_link_service.c',
      'face/test_reassembly.c',
      'engine/test_prefixes.c',
      'engine/test_random_traffic.c',
      'engine/test_shares.c',
      'engine/test_trust.c',
      'engine/test_worker_count.c',
      'worker/test_hand_off.c',
      'worker/test_main_queue.c',
      'dpdk/test_buffers.c',
      'face/test_allow_list.c',
      'face/test_congestion.c',
      'dpdk/test_device.c',
      'dpdk/test_eal_arguments.c',
      'dpdk/test_eal_log.c',
      'socket/test_handshakes.c',
      'socket/test_intake.c',
      'face/test_send_queues.c',
      'socket/test_stream_socket.c',
      'socket/test_streams.c',
      'router/test_snapshot.c',
      'port/ip/test_headers.c',
      'test_manual.c',
    ),
    'dependencies': [dataplane, docs],
  },
  'digests': {
    'sources': files(
      'engine/router.c',
      'engine/cooperation/test_demand.c',
      'engine/cooperation/test_detours.c',
      'digests/network.c',
      'digests/test_exchange.c',
      'digests/test_fetches.c',
      'digests/test_message.c',
      'digests/test_random_networks.c',
      'digests/test_schemes.c',
    ),
    'dependencies': [dataplane],
  },
  'disk': {
    'sources': files(
      'disk/fake_io.c',
      'disk/test_answers.c',
      'disk/test_eviction.c',
      'disk/test_faults.c',
      'disk/tiered.c',
    ),
    'dependencies': [dataplane],
  },
  # Mobility spans the data plane, the planner of coordinates and the generator's producer.
  'mobility': {
    'sources': files(
      '../control/planners/embed/test_embedding.c',
      'engine/cooperation/test_greedy.c',
      'mobility/domain.c',
      'mobility/test_mobility.c',
    ),
    'dependencies': [tools],
  },
  'ports': {
    'sources': files('port/fake_nic.c', 'port/test_port.c', 'port/test_slow_path.c'),
    'dependencies': [dataplane],
  },
  'forwarding_hooks': {
    'sources': files('engine/router.c', 'engine/test_forwarding_hooks.c'),
    'dependencies': [dataplane],
  },
  'hooks': {
    'sources': files('engine/router.c', 'engine/test_hooks.c'),
    'dependencies': [dataplane],
  },
}

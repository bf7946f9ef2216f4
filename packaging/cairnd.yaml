# The configuration of cairnd.service. `man cairnd.yaml` lists every key.
#
# `sudo systemctl reload cairnd` applies faces, routes and strategies without losing a packet, and
# names any other key that changed. Those need a restart, which keeps the cache.

router:
  name: cairn
  # The saved cache and policies. The service may write nowhere else.
  state_dir: /var/lib/cairn
  # workers: 2                         # or one on each of these cores:
  # cores: [2, 3]
  # poll: busy                         # spin, for the lowest delay
  # key_file: /etc/cairn/domain.key    # shared by cooperating routers; root:cairn, mode 640

cache:
  capacity: 256MiB
  # A larger cache, which also outlasts a crash. Any other folder needs the drop-in disk.conf.
  # disk: {path: /var/lib/cairn/cache.disk, capacity: 100GiB}
  # strategy: lce                      # `cairn policy set --help` lists the presets
  # eviction: lru                      # in place of the preset's

# Anyone who can reach a listener can use the router. 0.0.0.0 lets other hosts in.
listen:
  - udp://127.0.0.1:6363
  # For applications. Any local user may then register prefixes; see management.nfd.
  # - unix:///run/nfd/nfd.sock         # needs the drop-in nfd-socket.conf
  # - tcp://127.0.0.1:6363

# DPDK ports need the drop-in ports.conf. `sudo cairn doctor -c` with this file checks the host.
# ports:
#   - {name: p0, device: "net_af_packet0,iface=eth1"}

# faces:
#   - {name: upstream, remote: "udp://192.0.2.1:6363"}

# routes:
#   - {prefix: /, face: upstream}

# prefixes:
#   - {prefix: /sync, forwarding: multicast, strategy: none}
#   - {prefix: /reference, pin: true, quota: 100MiB}

management:
  # `cairn` and `systemctl reload` look here. Root and the group cairn may open it.
  socket: /run/cairn/cairn.sock
  # metrics: 127.0.0.1:9363            # for Prometheus

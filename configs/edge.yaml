# A cache between applications and one upstream forwarder, all on this host.
# It needs neither root nor hugepages:  cairnd -c configs/edge.yaml
router:
  name: edge
cache:
  capacity: 256MiB
listen:
  - udp://127.0.0.1:6363
faces:
  - {name: upstream, remote: "udp://127.0.0.1:7000"}
routes:
  - {prefix: /, face: upstream}

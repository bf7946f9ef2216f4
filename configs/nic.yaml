# A dedicated server with a two-port NIC and jumbo frames. Put in your own PCI addresses, MAC
# addresses and cores; the cores should be on the NIC's NUMA node.
router:
  name: core
  cores: [2, 3, 4, 5] # a worker on each
  poll: busy
dpdk:
  hugepages: "on"
cache:
  capacity: 8GiB
pit:
  capacity: 2e6
ports:
  - {name: access, device: "0000:03:00.0", mtu: 9000}
  - {name: uplink, device: "0000:03:00.1", mtu: 9000}
listen: []
faces:
  - {name: campus, port: access, remote: "ether://02:00:00:00:00:02"}
  - {name: main, port: uplink, vlan: 10, remote: "ether://02:00:00:00:01:02"}
  - {name: spare, port: uplink, vlan: 20, remote: "ether://02:00:00:00:01:03"}
routes:
  - {prefix: /, face: main, cost: 10}
  - {prefix: /, face: spare, cost: 20}
prefixes:
  - {prefix: /sync, forwarding: multicast, strategy: none}

# A router between two kernel interfaces, through DPDK's af_packet driver. It needs root.
#
#   ip link add cairn0 type veth peer name consumer0 address 02:00:00:00:00:02
#   ip link add cairn1 type veth peer name producer0 address 02:00:00:00:01:02
#   for end in cairn0 consumer0 cairn1 producer0; do ip link set $end up; done
#   cairnd -c configs/veth.yaml
router:
  name: veth
ports:
  - {name: inside, device: "net_af_packet0,iface=cairn0", mac: "02:00:00:00:00:01"}
  - {name: outside, device: "net_af_packet1,iface=cairn1", mac: "02:00:00:00:01:01"}
listen: []
faces:
  - {name: consumer, port: inside, remote: "ether://02:00:00:00:00:02"}
  - {name: lan, port: inside, remote: "ether://01:00:5e:00:17:aa"} # the NDN multicast group
  - {name: producer, port: outside, remote: "ether://02:00:00:00:01:02"}
routes:
  - {prefix: /, face: producer}

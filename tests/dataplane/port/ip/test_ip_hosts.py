"""UDP faces on a port, against the Linux kernel's stack."""
import os
import socket

import pytest

from support import ndn
from support.hosts import IPV4, IPV6, Lan, give_address
from support.programs import PATIENCE, wait_until

NAMES = [f"/video/{i}" for i in range(40)]
UDP_SEGMENT = 103
both_versions = pytest.mark.parametrize("family", [IPV4, IPV6], ids=lambda family: family.name)


def faults(router):
    """The kernel also sends reports about its groups."""
    return {reason: count for reason, count in router.drops().items()
            if reason not in ("not_for_us", "not_ndn")}


def ping(lan, size):
    protocol, request, reply = (1, 8, 0) if lan.family is IPV4 else (58, 128, 129)
    body = os.urandom(size)
    total = request * 256 + int.from_bytes(body + b"\0" * (size % 2), "big")
    with lan.host.entered(), socket.socket(lan.family.socket_family, socket.SOCK_RAW,
                                           protocol) as raw:
        raw.settimeout(PATIENCE)
        raw.sendto(bytes([request, 0]) + (-total % 0xFFFF).to_bytes(2, "big") + body,
                   (lan.router[0], 0))
        while (message := raw.recv(65536)[20 * (lan.family is IPV4):])[0] != reply:
            pass
    assert message[4:] == body
    assert lan.family is IPV6 or int.from_bytes(message + b"\0" * (size % 2), "big") % 0xFFFF == 0


@both_versions
def test_hosts_fetch_through_a_port_and_ping_it(wiring, keep, family):
    lan = Lan(wiring, keep, family)
    consumer, producer = lan.peer(), lan.face("up")
    router = wiring.start("up", workers=2)
    consumer.fetch_all(NAMES, producer)
    consumer.fetch_all(NAMES)
    assert consumer.heard_from == producer.heard_from == lan.router

    # One byte more, odd sizes, NFD's largest datagram, and more than that with a token.
    room = 1472 if family is IPV4 else 1452
    for size in (room, room + 1, 4001, 8780):
        wire = ndn.sized_data(f"/large/{size}", size)
        assert consumer.fetch(f"/large/{size}", producer, wire).frame_sizes == [size]
        consumer.fetch(f"/large/{size}", wire=wire)
    wire = ndn.sized_data("/largest", 8800)
    consumer.ask("/largest")
    producer.expect("interest", "/largest")
    producer.send(wire)
    assert consumer.expect("data", "/largest").wire == wire

    for size in (57, 5000):
        ping(lan, size)
    face = router.faces()[consumer.uri]
    assert (face["on_demand"], face["port"]) == (True, "p0")
    assert face["listener"] == router.faces()["up"]["listener"] == family.uri(lan.router[0])
    assert router.status("ports.0.ip") == [family.subnet(1)]
    assert faults(router) == {}


@both_versions
def test_a_gateway_leads_to_a_host_behind_a_narrower_link(wiring, keep, family):
    lan = Lan(wiring, keep, family, gateway=family.address(2), udp_port=7000)
    far, near = lan.face("far", lan.far_peer(mtu=1280), port="p0"), lan.peer()
    router = wiring.start("far")
    wire = ndn.sized_data("/large", 8700)
    near.fetch("/large", far, wire)
    # IPv6 loses what it sends until the gateway has said that it is too big.
    wait_until(lambda: far.ask("/large") or far.has_mail())
    assert far.expect("data", "/large").wire == wire
    assert faults(router) == {}


@both_versions
def test_batches_that_a_veth_pair_leaves_whole_are_named_until_it_cuts_them(wiring, keep, family):
    lan = Lan(wiring, keep, family)
    sender = lan.face("up")
    router = wiring.start("up")
    wire = ndn.sized_data("/unasked", 500)
    sender.socket.setsockopt(socket.SOL_UDP, UDP_SEGMENT, len(wire))
    for count in (1, 2, 40):  # the last is more than the port's frames hold
        sender.send(wire * count)
    router.wait_for("drops.uncut_udp_batch", 2)
    lan.host.ip(f"link set {lan.interface} gso_max_segs 1")
    sender.send(wire * 40)
    router.wait_for("drops.unsolicited_data", 41)
    assert faults(router) == {"uncut_udp_batch": 2, "unsolicited_data": 41}


def test_a_small_mtu_cuts_packets_before_ip_would(wiring, keep):
    lan = Lan(wiring, keep, IPV4, udp_mtu=1472)
    consumer, producer = lan.peer(), lan.face("up")
    wiring.start("up")
    sizes = consumer.fetch("/large", producer, ndn.sized_data("/large", 8000)).frame_sizes
    assert len(sizes) == 6 and max(sizes) <= 1472


def test_stored_data_that_leaves_without_a_copy_has_the_right_checksum(wiring, keep):
    lan = Lan(wiring, keep, IPV6, mtu=9000)
    consumer, producer = lan.peer(), lan.face("up")
    router = wiring.start("up")
    wire = ndn.sized_data("/large", 8001)
    consumer.fetch("/large", producer, wire)
    for token in (b"odd", b"even"):
        consumer.send(ndn.link_packet(ndn.interest("/large"), token=token))
        assert consumer.expect("data", "/large").wire == wire
    assert router.status("ports.0.zero_copy")


@both_versions
def test_a_closed_udp_port_moves_the_interest_to_the_next_hop(wiring, keep, family):
    lan = Lan(wiring, keep, family)
    consumer, gone, second = lan.peer(), lan.face("gone"), lan.face("second")
    gone.close()
    wiring.start("gone", "second")
    consumer.fetch("/a", second)


def test_a_neighbour_that_takes_another_ethernet_address_is_followed(wiring, keep):
    lan = Lan(wiring, keep, IPV4)
    consumer, producer = lan.peer(), lan.face("up")
    wiring.start("up")
    consumer.fetch("/before", producer)
    lan.host.ip(f"link set {lan.interface} address 02:00:00:00:99:99")
    consumer.fetch("/after", producer)


def test_a_face_is_doubtful_while_its_neighbour_is_silent(wiring, keep):
    lan = Lan(wiring, keep, IPV4)
    consumer, second = lan.peer(), lan.face("second")
    wiring.faces.append({"name": "absent", "remote": IPV4.uri(IPV4.address(9))})
    router = wiring.start("absent", "second")
    consumer.fetch("/a", second)
    assert router.faces()["absent"]["state"] == "doubtful"
    assert faults(router).keys() <= {"no_neighbour"}


def test_an_interest_waits_for_its_neighbour_to_answer(wiring, keep):
    lan = Lan(wiring, keep, IPV4)
    consumer, late = lan.peer(), lan.peer(address="0.0.0.0")
    wiring.faces.append({"name": "late", "remote": IPV4.uri(IPV4.address(9), late.port)})
    router = wiring.start("late")
    consumer.ask("/a")
    router.wait_for("interests_out", 1)
    lan.host.ip(f"address add {IPV4.subnet(9)} dev {lan.interface}")
    late.expect("interest", "/a")


def test_an_address_that_the_kernel_has_too_is_refused(wiring):
    wiring.port(ip="192.0.2.1/24")
    wiring.namespace.ip("address add 192.0.2.1/24 dev r0")
    with pytest.raises(AssertionError, match="ip address del 192.0.2.1/24 dev r0"):
        wiring.start()


@pytest.mark.skipif(not os.path.exists("/dev/net/tun"), reason="there is no /dev/net/tun")
def test_a_port_that_finishes_checksums_is_left_to(namespace, start, udp):
    router = start(under=namespace.under, workers=2, ports=[
        {"name": "p0", "device": "net_tap0,iface=t0", "mac": "02:00:00:00:00:01",
         "ip": [IPV4.subnet(1), IPV6.subnet(1)]}])
    namespace.ip("link set t0 address 02:00:00:00:00:02")
    peers = []
    for family in (IPV4, IPV6):
        give_address(namespace, "t0", family.subnet(2))
        with namespace.entered():
            peers.append(udp((family.address(1), 6363), host=family.address(2)))
    router.call("face.add", name="up", remote=peers[1].uri)
    router.call("route.add", prefix="/", face="up")
    peers[0].fetch_all(NAMES, peers[1])
    peers[0].fetch("/large", peers[1], ndn.sized_data("/large", 8000))
    assert router.status("ports.0.checksum_offload") and faults(router) == {}

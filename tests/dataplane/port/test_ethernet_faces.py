import sys

import pytest

from support import ndn
from support.peers import NDN_GROUP
from support.programs import wait_until
from support.wiring import port_mac

NAMES = [f"/video/{i}" for i in range(40)]


def test_data_crosses_ports_once_and_then_comes_from_the_cache(wiring, workers):
    consumer, producer = wiring.face("down", wiring.port()), wiring.face("up", wiring.port())
    router = wiring.start("up", workers=workers)
    consumer.fetch_all(NAMES, producer)
    consumer.fetch_all(NAMES)
    assert (consumer.heard_from, producer.heard_from) == (port_mac(0), port_mac(1))
    router.wait_for("ports.0.frames_out", 80)
    assert [port["receive_queues"] for port in router.status("ports")] == [1, 1]
    assert (router.status("cache.hits"), router.drops()) == (40, {})
    assert (router.status("link.handed_off") > 0) == (workers > 1)


TAKE_GROUP = """
import os, socket, sys
other = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
other.bind(("lo", 0x8624))
SOL_PACKET, PACKET_FANOUT = 263, 18
other.setsockopt(SOL_PACKET, PACKET_FANOUT, (os.getpid() ^ socket.if_nametoindex("r0")) & 0xffff)
other.set_inheritable(True)
os.execv(sys.argv[1], sys.argv[1:])
"""


def test_a_port_opens_though_another_socket_has_the_drivers_fanout_group(wiring):
    port = wiring.port()
    consumer, producer = wiring.face("down", port), wiring.face("up", port)
    router = wiring.start("up", under=[sys.executable, "-c", TAKE_GROUP])
    consumer.fetch_all(NAMES, producer)
    assert router.status("data_in") == len(NAMES)


def test_every_queue_of_a_port_is_read(wiring, workers):
    port = wiring.port(device=",qpairs=3")
    consumer, producer = wiring.face("down", port), wiring.face("up", port)
    router = wiring.start("up", workers=workers)
    consumer.fetch_all(NAMES, producer)
    assert [router.status(f"ports.0.{way}_queues") for way in ("receive", "send")] == [3, workers]


def test_faces_on_one_port_differ_by_address_or_vlan(wiring):
    port = wiring.port()
    producer = wiring.face("up", port, vlan=7)
    consumers = [wiring.face("plain", port, host=9), wiring.face("other", port, host=10),
                 wiring.face("tagged", port, host=9, vlan=4094)]
    router = wiring.start("up")
    for count, consumer in enumerate(consumers, 1):
        consumer.fetch_all([f"/{count}/{i}" for i in range(count)], producer)
    assert {name: face["interests_in"] for name, face in router.faces().items()} == {
        "up": 0, "plain": 1, "other": 2, "tagged": 3}
    assert "plain, tagged" in router.cairn("face", "remove", consumers[0].uri, status=2).stderr


def test_the_multicast_group_is_one_face_that_gets_no_nacks(wiring):
    port = wiring.port()
    first, second = (wiring.station(port, host, to=NDN_GROUP) for host in (20, 21))
    wiring.faces.append({"name": "lan", "port": "p0", "remote": f"ether://{NDN_GROUP}"})
    producer = wiring.face("up", wiring.port())
    router = wiring.start()
    router.call("route.add", prefix="/known", face="up")
    first.ask("/unknown")
    first.fetch("/known", producer)
    second.expect("data", "/known")
    assert (router.faces()["lan"]["multicast"], router.status("nacks_out")) == (True, 0)


def test_a_port_can_have_another_address_than_its_interface(wiring):
    port = wiring.port(mac="02:00:00:00:77:77")
    consumer, producer = wiring.face("down", port), wiring.face("up", port)
    router = wiring.start("up")
    wiring.station(port, 2, to=port_mac(port)).ask("/for/the/host")
    consumer.fetch("/a", producer)
    assert (consumer.heard_from, router.drops()) == ("02:00:00:00:77:77", {"not_for_us": 1})
    assert port_mac(port) in wiring.namespace.ip("link show r0")


def test_padding_is_neither_forwarded_nor_cached(wiring):
    port = wiring.port()
    consumer, producer = wiring.face("down", port), wiring.face("up", port)
    wiring.start("up")
    interest = ndn.interest("/a")
    consumer.send(interest.ljust(46, b"\xaa"))
    assert producer.receive().wire == interest
    producer.send(ndn.data("/a") + bytes(20))
    assert consumer.receive().frame_sizes == [len(ndn.data("/a"))]
    assert consumer.fetch("/a").frame_sizes == [len(ndn.data("/a"))]


@pytest.mark.parametrize("vlan", [0, 7])
def test_short_frames_are_padded_with_zeros(wiring, vlan):
    port = wiring.port()
    consumer, producer = wiring.face("down", port), wiring.face("up", port, vlan=vlan)
    wiring.start("up")
    interest = ndn.interest("/a")
    consumer.send(interest.ljust(46, b"\xaa"))
    frame = producer.receive_frame()
    assert len(frame) == 46 > len(frame.rstrip(b"\0")) and frame.rstrip(b"\0").endswith(interest)


def test_foreign_frames_are_counted_by_kind(wiring):
    port = wiring.port(on_demand=False)
    consumer, producer = wiring.face("down", port), wiring.face("up", port)
    router = wiring.start("up")
    consumer.send(bytes(46), ethertype=0x88B5)
    consumer.send(b"\x05\x40short")
    wiring.station(port, 2, to="02:00:00:00:99:99").ask("/elsewhere")
    wiring.station(port, 99).ask("/stranger")
    wiring.station(port, 2, vlan=5).ask("/other/vlan")
    wiring.station(port, 2, to=NDN_GROUP).ask("/no/group/face")
    consumer.fetch("/a", producer)
    assert router.drops() == {"not_ndn": 1, "malformed": 1, "not_for_us": 1, "unknown_face": 3}


def test_new_stations_get_faces_within_the_limit_until_they_fall_silent(wiring, workers):
    port = wiring.port()
    producer = wiring.face("up", port)
    router = wiring.start("up", workers=workers, router={"max_faces": 8})
    for host in range(6):
        wiring.station(port, 50 + host // 2, vlan=host % 2).fetch(f"/{host}", producer)
    wiring.station(port, 99).ask("/one/too/many")
    router.wait_for("drops.face_limit", 1)
    faces = router.call("face.list")["faces"][1:]
    assert [(face["on_demand"], face["vlan"]) for face in faces] == [(True, None), (True, 1)] * 3

    router.stop()
    router = wiring.start(router={"face_idle": "100ms"})
    station = wiring.station(port, 99)
    # On a busy host the face may end before its Interest is taken.
    wait_until(lambda: router.status("interests_in") or station.ask("/no/route"))
    router.wait_for("faces", 1)


def test_large_data_crosses_an_ordinary_mtu_in_fragments(wiring, workers):
    port = wiring.port()
    consumer, producer = wiring.face("down", port, vlan=3), wiring.face("up", port)
    wiring.start("up", workers=workers)
    for name in NAMES[:6]:
        wire = ndn.sized_data(name, 8800)
        consumer.ask(name)
        producer.expect("interest", name)
        for fragment in ndn.fragments(wire, 1400):
            producer.send(fragment)
        assert consumer.receive().wire == wire
        assert max(consumer.fetch(name, wire=wire).frame_sizes) <= 1500
    assert consumer.fetch("/full", producer, ndn.sized_data("/full", 1480)).frame_sizes == [1480]


def test_a_face_can_join_udp_to_ethernet(wiring, udp, workers):
    producer = wiring.face("up", wiring.port())
    router = wiring.start("up", workers=workers)
    with wiring.namespace.entered():
        consumer = udp(router)
    consumer.fetch_all(NAMES, producer)
    assert router.faces()["up"]["data_in"] == len(NAMES)


def test_two_routers_in_a_chain_both_cache(namespace, start, udp):
    macs = ["02:00:00:00:00:0a", "02:00:00:00:00:0b"]
    namespace.cable("r0", "r1")
    with namespace.entered():
        producer = udp()

    def linked(side, face, *upstreams, **sections):
        return start(*upstreams, under=namespace.under, **sections,
                     ports=[{"name": "p", "device": f"net_af_packet0,iface=r{side}",
                             "mac": macs[side]}],
                     faces=[{"name": face, "port": "p", "remote": f"ether://{macs[1 - side]}"}])

    edge = linked(0, "core", routes=[{"prefix": "/", "face": "core"}], workers=2)
    core = linked(1, "edge", {"origin": producer})
    with namespace.entered():
        consumer = udp(edge)
    wire = ndn.sized_data("/a", 8800)
    consumer.fetch("/a", producer, wire)
    consumer.fetch("/a", wire=wire)
    edge.call("cache.erase", prefix="/")
    consumer.fetch("/a", wire=wire)
    assert [router.status("cache.hits") for router in (edge, core)] == [1, 1]

"""Every kind of face, on every model, with one to three workers."""
import time

import pytest

from support import ndn
from support.guest import MODELS
from support.guest.rig import DOWN, UP, Setup, fetch_twice
from support.hosts import IPV4, IPV6
from support.programs import wait_until

# Without `ip` a port asks for no offload, and drivers choose other code.
PLAIN = [Setup(model, workers=1, ip=False) for model in MODELS]
SEVERAL = [Setup(model, workers) for model in MODELS for workers in (2, 3)]
JUMBO = [Setup(model, mtu=9000, mac=True) for model in MODELS]
QUEUES = {"igb": (1, 2, 3), "e1000e": (1, 1, 1), "e1000": (1, 1, 1), "vmxnet3": (1, 2, 2),
          "virtio": (1, 2, 3)}


def on(setups):
    return pytest.mark.parametrize("setup", setups, ids=str)


def fetch_each_size(rig, kind, sizes):
    consumer, producer, prefix = rig.pair(kind)
    for size in sizes:
        fetch_twice(rig.router, consumer, producer, prefix, size, count=24)
    assert not {"bad_checksum", "bad_ip", "malformed"} & set(rig.router.drops())
    assert [port["errors"] for port in rig.router.status("ports")] == [0, 0]


@on(PLAIN + SEVERAL + JUMBO)
@pytest.mark.parametrize("kind", ["ethernet", "vlan", "multicast"])
def test_ethernet_faces_carry_small_full_and_fragmented_data(rig, kind):
    fetch_each_size(rig, kind, [101, 1500, 8800])


@on(SEVERAL + JUMBO)
@pytest.mark.parametrize("kind", ["IPv4", "IPv6"])
def test_udp_faces_talk_to_linux(rig, kind):
    """To virtio, Linux sends its datagrams without finishing their checksums."""
    fetch_each_size(rig, kind, [101, 1452, 8799])


@on(PLAIN + SEVERAL)
def test_a_port_has_the_queues_that_work(rig, setup):
    queues = QUEUES[setup.model][setup.workers - 1]
    for port in rig.router.status("ports"):
        assert (port["receive_queues"], port["send_queues"]) == (queues, queues)


@on(JUMBO)
@pytest.mark.parametrize("kind", ["ethernet", "IPv4"])
def test_jumbo_hits_leave_whole_and_without_a_copy(rig, kind):
    assert all(port["zero_copy"] for port in rig.router.status("ports"))
    consumer, producer, prefix = rig.pair(kind)
    names = [f"{prefix}/{number}" for number in range(32)]
    wires = {name: ndn.sized_data(name, 8000) for name in names}
    consumer.fetch_all(names, producer, wires.get, window=8)
    for _ in range(20):  # more descriptors than the send queue has
        consumer.fetch_all(names, None, wires.get, window=8)
    assert len(consumer.fetch(names[0], wire=wires[names[0]]).frame_sizes) == 1


@on(PLAIN + JUMBO)
def test_an_idle_link_gets_no_congestion_marks(rig, setup):
    """Once every descriptor has been used, and none has its first state any more."""
    consumer, producer, prefix = rig.pair()
    name = f"{prefix}/one"
    wire = ndn.sized_data(name, min(setup.mtu - 100, 3000))
    consumer.fetch(name, producer, wire)
    for _ in range(1100 // 20):
        for _ in range(20):
            consumer.ask(name)
        assert [consumer.receive().wire for _ in range(20)] == [wire] * 20
    marks = []
    for _ in range(40):
        time.sleep(0.02)
        marks.append(consumer.fetch(name, wire=wire).marked)
    assert not any(marks)


@on([setup for setup in SEVERAL if setup.model in ("igb", "virtio")])
@pytest.mark.parametrize("family", [IPV4, IPV6], ids=lambda family: family.name)
def test_rss_spreads_udp_over_every_worker(rig, family):
    """Datagrams for another UDP port are dropped by the worker that receives them."""
    def taken():
        return [worker["packets"] for worker in rig.router.status("workers")]

    assert rig.router.status("ports.0.rss")
    rig.check(family.name, count=1)  # so that Linux knows the port's address
    before = taken()
    for _ in range(120):
        sender = rig.socket(DOWN, family)
        sender.socket.sendto(b"not for NDN", (sender.router[0], 9))
    wait_until(lambda: sum(taken()) >= sum(before) + 120, "the datagrams")
    assert all(after - earlier >= 12 for earlier, after in zip(before, taken()))


@on([setup for setup in SEVERAL if setup.workers == 2])
def test_pending_interests_move_when_a_link_is_lost(rig):
    consumer, first, second = (rig.face(name, side) for name, side in
                               [("down", DOWN), ("first", UP), ("second", DOWN)])
    prefix = rig.route("first", "second")
    consumer.ask(f"{prefix}/pending")
    first.expect("interest", f"{prefix}/pending")
    rig.guest.set_link(rig.ports[UP], False)
    try:
        wire = second.answer(second.expect("interest", f"{prefix}/pending"))
        assert consumer.receive().wire == wire
        assert not rig.router.status("ports.1.up")
        consumer.fetch(f"{prefix}/meanwhile", second)
    finally:
        rig.guest.set_link(rig.ports[UP], True)
    wait_until(lambda: rig.router.faces()["first"]["state"] == "up", "the link")
    consumer.fetch(f"{prefix}/afterwards", first)


@on(PLAIN)
def test_status_says_where_missed_frames_go_uncounted(rig, setup):
    assert rig.router.status("ports.0.counts_missed") == (setup.model != "virtio")
    assert rig.router.status("ports.0.buffer_shortages") == 0


@on(PLAIN)
def test_pause_frames_are_off(rig):
    assert [port["pause_frames"] for port in rig.router.status("ports")] == [False, False]


@on([setup for setup in PLAIN if setup.model == "virtio"])
def test_virtio_is_told_of_the_vlans_that_faces_have(rig):
    def vlans():
        told, = rig.guest.monitor("query-rx-filter", name=f"nic-{rig.ports[DOWN].tap}")
        return told["vlan-table"]

    for name in ("one", "other"):
        rig.face(name, DOWN, "vlan")
    rig.router.call("face.remove", face="one")
    assert 7 in vlans()
    rig.router.call("face.remove", face="other")
    assert 7 not in vlans()

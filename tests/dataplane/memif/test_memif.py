import fcntl
import json
import os
import select

import pytest

from support import ndn, nfd
from support.memif import IN, MemifPeer, Refused
from support.programs import PATIENCE, run, wait_until

NAMES = [f"/video/{i}" for i in range(100)]


@pytest.fixture
def two_ports(start, folder):
    """A router whose routes lead from the memif port `down` to `up`."""
    ports = [{"name": name, "device": f"memif://{folder}/{name}"} for name in ("down", "up")]
    return lambda **options: start(ports=ports, routes=[{"prefix": "/", "face": "up"}], **options)


def test_applications_trade_packets_of_any_size_and_take_turns(two_ports, keep, folder, workers):
    router = two_ports(workers=workers)
    assert [(face["state"], face["local"]) for face in router.faces().values()] == [
        ("down", True)] * 2
    consumer, producer = keep(MemifPeer(folder / "down", room=1024)), keep(MemifPeer(folder / "up"))
    consumer.fetch_all(NAMES, producer)
    sizes = consumer.fetch("/large", producer, ndn.sized_data("/large", 8800)).frame_sizes
    assert len(sizes) == 9 and router.faces()["down"]["mtu"] == 1024

    consumer.ask(NAMES[0])
    wait_until(consumer.has_mail)
    for _ in range(2):  # as a client that cleared its event too late
        assert select.select([consumer.fds[IN]], [], [], PATIENCE)[0]
        os.eventfd_read(consumer.fds[IN])

    with pytest.raises(Refused, match="another application has this port"):
        MemifPeer(folder / "down")
    consumer.close()
    keep(MemifPeer(folder / "down")).fetch_all(NAMES)
    assert (router.status("cache.hits"), router.drops()) == (101, {})
    router.stop()
    assert not (folder / "down").exists()


def test_a_faulty_application_loses_only_its_own_packets(two_ports, keep, folder):
    router = two_ports()
    consumer, producer = keep(MemifPeer(folder / "down")), keep(MemifPeer(folder / "up", order=2))
    consumer.send(ndn.interest("/outside"), offset=len(consumer.memory) - 1)
    consumer.send(bytes(10_000))
    consumer.fetch("/a", producer)
    assert router.status("ports.0.errors") == 2

    for name in NAMES[:10]:
        consumer.ask(name)
    router.wait_for("drops.send_queue_full", 6)
    consumer.fetch("/a")
    producer.close()
    while (packet := consumer.receive()).name != NAMES[0]:
        pass
    assert packet.kind == "nack" and router.faces()["up"]["state"] == "down"


@pytest.mark.parametrize("pages, seals, reason", [
    (0, 0, "sealed against shrinking"), (os.MFD_HUGETLB, fcntl.F_SEAL_SHRINK, "huge pages")])
def test_memory_that_could_vanish_is_refused(two_ports, folder, pages, seals, reason):
    two_ports()
    with open(os.memfd_create("test", os.MFD_ALLOW_SEALING | pages), "rb") as region:
        os.ftruncate(region.fileno(), 1 << 30)
        fcntl.fcntl(region, fcntl.F_ADD_SEALS, seals)
        with pytest.raises(Refused, match=reason):
            MemifPeer(folder / "up", region=region.fileno())


def test_an_event_that_takes_no_more_writes_stops_nothing(two_ports, keep, folder):
    router = two_ports()
    consumer, producer = keep(MemifPeer(folder / "down")), keep(MemifPeer(folder / "up"))
    os.set_blocking(producer.fds[IN], True)  # for the router's copy too
    os.eventfd_write(producer.fds[IN], 2**64 - 2)
    for count, name in enumerate(NAMES[:3], 1):
        consumer.ask(name)
        router.wait_for("ports.1.frames_out", count)
    router.stop()


def test_signals_go_on_past_the_kernels_backlog(two_ports, keep, folder):
    two_ports()
    application = keep(MemifPeer(folder / "down"))
    for _ in range(1000):
        application.ask("/a")
        application.expect("nack", "/a")


def test_an_application_takes_its_routes_with_it(two_ports, keep, folder):
    router = two_ports()
    application = keep(MemifPeer(folder / "down"))
    for origin in (0, 65, 255):  # as ndn-cxx, NDNts and nfdc register
        nfd.command(application, "rib/register", name=f"/{origin}", origin=origin)
    assert router.status("prefixes") == 4
    application.close()
    router.wait_for("prefixes", 2)


def test_a_face_gets_no_mtu_above_its_slots(two_ports, keep, folder):
    router = two_ports()
    application = keep(MemifPeer(folder / "down", room=1024))
    application.ask("/a")
    wait_until(application.has_mail)  # the first slot now has the size of this Nack
    application.send(nfd.command_interest("faces/update", nfd.parameters(mtu=8800)))
    router.wait_for("data_out", 1)
    application.expect("nack", "/a")
    assert nfd.response(application).body["mtu"] == 1024


def test_the_generator_runs_on_memif(two_ports, folder):
    router = two_ports()
    done = run("cairn", "gen", "both", "--remote", f"memif://{folder}/down", "--listen",
               f"memif://{folder}/up", "--workload", "unique", "--count", "5000", "--payload",
               "8000", "--lifetime", "60s", "--json")
    assert json.loads(done.stdout)["consumer"]["answered"] == router.status("data_in") == 5000
    assert "a router needs it" in run("cairn", "gen", "consume", "--remote",
                                      f"memif://{folder}/none", status=1).stderr

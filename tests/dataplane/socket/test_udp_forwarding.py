import socket
import subprocess
import sys

import pytest

from support import ndn
from support.generator import free_port

UDP_SEGMENT = 103


@pytest.fixture(params=["127.0.0.1", "::1"])
def host(request):
    try:
        with socket.socket(socket.AF_INET6 if ":" in request.param else socket.AF_INET) as sock:
            sock.bind((request.param, 0))
    except OSError:
        pytest.skip(f"this host has no {request.param}")
    return request.param


def any_port(host):
    return f"udp://[{host}]:0" if ":" in host else f"udp://{host}:0"


@pytest.mark.parametrize("workers", [1, 3])
def test_data_is_fetched_once_and_then_comes_from_the_cache(start, udp, host, workers):
    producer = udp(host=host)
    router = start({"up": producer}, workers=workers, listen=[any_port(host)])
    names = [f"/video/{i}" for i in range(50)]
    udp(router, host=host).fetch_all(names, producer)
    udp(router, host=host).fetch_all(names)
    router.wait_for("data_out", 100)
    status = router.status()
    assert [status[key] for key in ("interests_in", "interests_out", "data_in")] == [100, 50, 50]
    assert [status["cache"][key] for key in ("hits", "misses", "entries")] == [50, 50, 50]
    assert (status["pit"]["entries"], router.drops()) == (0, {})
    assert producer.heard_from == router.address()


def test_a_producer_need_not_echo_tokens(start, udp):
    producer = udp()
    consumer = udp(start({"up": producer}, workers=3))
    for i in range(20):
        consumer.ask(f"/{i}", can_be_prefix=True)
        producer.expect("interest", f"/{i}")
        producer.send(ndn.data(f"/{i}/v1"))
        consumer.expect("data", f"/{i}/v1")


def test_the_largest_packets_pass_whole_or_in_fragments(start, udp, host, workers):
    producer, narrow = udp(host=host), udp(host=host)
    router = start({"up": producer}, workers=workers, listen=[any_port(host)],
                   faces=[{"name": "narrow", "remote": narrow.uri, "mtu": 1200}])
    narrow.router, wide = router.address(), udp(router, host=host)
    for name in map("/whole/{}".format, range(6)):
        wide.fetch(name, producer, ndn.sized_data(name, 8800))
        sizes = narrow.fetch(name, wire=ndn.sized_data(name, 8800)).frame_sizes
        assert len(sizes) == 8 and max(sizes) <= 1200
    for name in map("/pieces/{}".format, range(6)):
        wide.ask(name)
        producer.expect("interest", name)
        for fragment in reversed(ndn.fragments(ndn.sized_data(name, 8800), 1000)):
            producer.send(fragment)
        assert wide.expect("data", name).wire == ndn.sized_data(name, 8800)


def test_a_bad_packet_is_counted_and_the_next_is_served(start, udp, workers):
    producer = udp()
    router = start({"up": producer}, workers=workers)
    consumer = udp(router)
    bad = [b"", b"\x05", ndn.interest("/cut")[:-1], b"\x05\xff" + b"\xff" * 8,
           ndn.sized_data("/large", 8801), ndn.sized_data("/huge", 30000), ndn.data("/unasked")]
    for i, frame in enumerate(bad):
        consumer.send(frame)
        consumer.fetch(f"/good/{i}", producer)
    router.wait_for("drops.unsolicited_data", 1)
    assert router.drops() == {"malformed": 4, "oversize": 2, "unsolicited_data": 1}


def test_batches_arrive_as_the_packets_that_they_were(start, udp, host, workers):
    producer = udp(host=host)
    consumer = udp(start({"up": producer}, workers=workers, listen=[any_port(host)]), host=host)
    names = [f"/{i:03}" for i in range(60)]

    def make(name):
        return ndn.sized_data(name, 400 + int(name[1:]) // 25)

    consumer.fetch_all(names, producer, make)
    interests = [ndn.interest(name) for name in names]
    consumer.socket.setsockopt(socket.SOL_UDP, UDP_SEGMENT, len(interests[0]))
    consumer.send(b"".join(interests))
    packets = sorted((consumer.receive() for _ in names), key=lambda packet: packet.name)
    assert [(packet.wire, packet.frame_sizes) for packet in packets] == [
        (make(name), [len(make(name))]) for name in names]


def test_a_multicast_prefix_goes_to_every_next_hop(start, udp, workers):
    first, second = udp(), udp()
    router = start({"first": first, "second": second}, workers=workers,
                   prefixes=[{"prefix": "/sync", "forwarding": "multicast"}])
    consumer = udp(router)
    consumer.fetch("/other", first)
    consumer.fetch("/sync/1", second)
    first.expect("interest", "/sync/1")


def test_one_face_cannot_fill_the_pit(start, udp):
    producer = udp()
    router = start({"up": producer}, pit={"capacity": 64})
    greedy = udp(router)
    for i in range(64):
        greedy.ask(f"/greedy/{i}")
    assert greedy.receive().nack == ndn.CONGESTION
    router.wait_for("interests_in", 64)
    udp(router).ask("/modest")
    names = list(iter(lambda: producer.receive().name, "/modest"))
    assert len(names) == 64 - router.status("drops.pit_full") < 64


def test_a_full_pit_refuses_until_it_has_room(start, udp, workers):
    producer = udp()
    router = start({"up": producer}, workers=workers, pit={"capacity": 16})
    consumers = [udp(router) for _ in range(80)]
    for i, consumer in enumerate(consumers):
        consumer.ask(f"/{i}")
    router.wait_for("nacks_out", 64)
    assert (router.status("pit.entries"), router.drops()) == (16, {"pit_full": 64})
    for _ in range(16):
        producer.answer(producer.receive())
    reasons = [consumer.receive().nack for consumer in consumers]
    assert (reasons.count(None), reasons.count(ndn.CONGESTION)) == (16, 64)
    consumers[-1].fetch("/later", producer)


def test_the_outside_probe_passes(start, workers, data):
    """Two of its Interests must be aggregated, though a busy host stalls between them."""
    port = free_port("127.0.0.1")
    router = start(workers=workers, faces=[{"name": "up", "remote": f"udp://127.0.0.1:{port}"}],
                   routes=[{"prefix": "/t", "face": "up"}], pit={"suppression": "250ms"})
    probe = subprocess.run([sys.executable, "-B", data / "tools/ndn_probe.py",
                            str(router.address()[1]), str(port)],
                           capture_output=True, text=True, timeout=120)
    assert probe.returncode == 0, probe.stdout + probe.stderr

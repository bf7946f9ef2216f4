import pytest

from support import ndn
from support.programs import wait_until

QUICK = {"interval": "5ms"}


def press_until_marked(router, consumer, wire):
    """Keeps 200 Interests out. The Data must come unchanged, and one of them marked."""
    for _ in range(200):
        consumer.ask("/a")
    for _ in range(20_000):
        packet = consumer.receive()
        assert packet.wire == wire
        if packet.marked:
            assert router.status("link.congestion_marks") > 0
            return
        consumer.ask("/a")
    pytest.fail("nothing was marked")


@pytest.mark.parametrize("marking", [True, False])
def test_a_stream_is_marked_only_while_its_queue_is_long(start, sockets, app, udp, marking):
    upstream = udp()
    router = start({"up": upstream}, listen=sockets,
                   congestion={"interval": "60s", "marking": marking})
    slow, quick = app(router), app(router)
    wire = quick.fetch("/a", upstream, ndn.sized_data("/a", 8000)).wire
    slow.send(ndn.interest("/a") * 200)
    sent, began = 200, router.status("uptime_s")

    def press():
        nonlocal sent
        slow.ask("/a")
        sent += 1
        assert not quick.fetch("/a", wire=wire).marked
        status = router.status()
        return status["link"]["congestion_marks"] if marking else status["uptime_s"] > began + 0.1

    wait_until(press)
    assert any([slow.receive().marked for _ in range(sent)]) == marking
    assert not slow.fetch("/a", wire=wire).marked


def test_a_udp_face_on_a_slow_link_is_marked(start, udp, namespace):
    with namespace.entered():
        upstream = udp()
        router = start({"up": upstream}, congestion=QUICK, under=namespace.under)
        consumer = udp(router)
    wire = consumer.fetch("/a", upstream, ndn.sized_data("/a", 1400)).wire
    namespace.slow_down("lo")
    press_until_marked(router, consumer, wire)


def test_a_port_on_a_slow_link_is_marked_even_where_that_takes_a_fragment(wiring):
    consumer = wiring.face("down", wiring.port(device=",qdisc_bypass=0"))
    producer = wiring.face("up", wiring.port(9000))
    router = wiring.start("up", congestion=QUICK)
    wire = consumer.fetch("/a", producer, ndn.sized_data("/a", 1500)).wire
    wiring.namespace.slow_down("r0")
    press_until_marked(router, consumer, wire)


def test_acks_pass_the_data_that_waits_for_a_slow_udp_link(start, udp, namespace):
    with namespace.entered():
        upstream = udp()
        router = start({"up": upstream}, congestion={"marking": False}, under=namespace.under)
        consumer = udp(router)
    wire = consumer.fetch("/a", upstream, ndn.sized_data("/a", 4000)).wire
    with router.paused():
        for _ in range(200):
            consumer.ask("/a")
        consumer.send(ndn.tlv(ndn.LP_PACKET, ndn.tlv(ndn.TX_SEQUENCE, bytes(8))))
        namespace.slow_down("lo", limit="30kb")
    frames = [consumer.receive_frame() for _ in range(201)]
    assert frames.count(wire) == 200 and frames[-1] == wire


def test_frames_that_ask_for_it_are_acknowledged(start, udp, workers):
    router = start(workers=workers)
    peer = udp(router)

    def reliable(number, *rest):
        return ndn.tlv(ndn.LP_PACKET, ndn.tlv(ndn.SEQUENCE, bytes(8)), ndn.tlv(ndn.ACK, bytes(8)),
                       ndn.tlv(ndn.TX_SEQUENCE, number.to_bytes(8, "big")), *rest)

    with router.paused():
        for number in range(40):
            peer.send(reliable(number, ndn.tlv(ndn.FRAGMENT, ndn.interest(f"/{number}"))))
        peer.send(reliable(2**64 - 1))
    acks, nacks = [], 0
    while len(acks) < 41 or nacks < 40:
        (_, frame), = ndn.elements(peer.receive_frame())
        for kind, value in ndn.elements(frame):
            acks += [int.from_bytes(value, "big")] * (kind == ndn.ACK)
            nacks += kind == ndn.NACK
    assert acks == [*range(40), 2**64 - 1]
    assert router.drops() == {"no_route": 40}

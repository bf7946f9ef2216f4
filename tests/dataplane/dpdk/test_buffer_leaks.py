"""Each test runs on kernel sockets and on ports."""
from types import SimpleNamespace

import pytest

from support import ndn
from support.programs import wait_until


@pytest.fixture(params=["sockets", "ports"])
def net(request, start, udp, workers):
    sections = {"workers": workers, "pit": {"capacity": 1024, "reassembly": 8}}
    if request.param == "sockets":
        consumer, producer = udp(), udp()
        router = start({"up": producer}, faces=[{"name": "down", "remote": consumer.uri}],
                       **sections)
        consumer.router = producer.router = router.address()
    else:
        wiring = request.getfixturevalue("wiring")
        consumer, producer = wiring.face("down", wiring.port()), wiring.face("up", wiring.port())
        router = wiring.start("up", **sections)
    return SimpleNamespace(router=router, consumer=consumer, producer=producer,
                           idle=router.status("buffers.in_use"))


def test_overload_is_counted_in_full_and_leaks_nothing(net):
    interests = [ndn.interest(f"/{i}", lifetime_ms=50) for i in range(14000)]
    with net.router.paused():
        for interest in interests:
            net.consumer.send(interest)

    def accounted():
        status = net.router.status()
        lost = status["drops"]["receive_queue_full"] + status["drops"]["worker_queue_full"]
        return status["interests_in"] + lost == len(interests)

    wait_until(accounted, "every Interest to be taken or counted as lost")
    assert net.router.status("drops.receive_queue_full") > 0
    net.router.wait_for("pit.entries", 0)
    net.router.wait_for("buffers.in_use", net.idle)


def test_timeouts_and_face_removal_leak_nothing(net):
    router, consumer, producer = net.router, net.consumer, net.producer
    for i in range(40):
        consumer.ask(f"/brief/{i}", lifetime_ms=20)
        consumer.ask(f"/long/{i}", can_be_prefix=True)
        producer.send(ndn.fragments(ndn.sized_data(f"/torn/{i}", 3000), 1000)[0])
        producer.send(ndn.data(f"/unasked/{i}"))
    router.wait_for("pit.expired", 40)
    router.wait_for("pit.entries", 40)
    router.call("face.remove", face="down")
    router.call("face.remove", face="up")
    router.wait_for("pit.entries", 0)
    router.wait_for("buffers.in_use", net.idle)

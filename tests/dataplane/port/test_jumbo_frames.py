import pytest

from support import ndn


def large(name):
    return ndn.sized_data(name, 8800)


@pytest.fixture
def ends(wiring):
    port = wiring.port(9000)
    return wiring.face("down", port), wiring.face("up", port)


def test_stored_data_leaves_whole_in_one_frame(wiring, ends, workers):
    consumer, producer = ends
    router = wiring.start("up", workers=workers)
    assert (router.status("ports.0.mtu"), router.status("ports.0.zero_copy")) == (9000, True)
    for size in (2047, 2048, 8800):
        name, wire = f"/{size}", ndn.sized_data(f"/{size}", size)
        consumer.fetch(name, producer, wire)
        assert consumer.fetch(name, wire=wire).frame_sizes == [size]
        consumer.send(ndn.link_packet(ndn.interest(name), token=b"mine"))
        packet = consumer.receive()
        assert (packet.token, packet.wire) == (b"mine", wire)


def test_data_that_is_evicted_while_lent_arrives_intact(wiring, ends, workers):
    consumer, producer = ends
    router = wiring.start("up", workers=workers, cache={"capacity": 4, "eviction": "fifo"})
    for turn in range(8):
        hot, cold = f"/hot/{turn}", [f"/cold/{turn}/{i}" for i in range(10)]
        consumer.fetch(hot, producer, large(hot))
        for name in cold:
            consumer.ask(name)
        interests = [producer.receive() for _ in cold]
        with router.paused():  # so that the hit and the evictions are one burst
            consumer.ask(hot)
            for interest in interests:
                producer.answer(interest, large(interest.name))
        assert {consumer.receive().wire for _ in range(11)} == set(map(large, [hot, *cold]))
    assert router.status("cache.hits") == 8 and router.status("cache.evictions") >= 84


def test_erasing_lent_data_frees_it_once_it_has_left(wiring, ends, workers):
    consumer, producer = ends
    router = wiring.start("up", workers=workers, cache={"capacity": "2MiB"})
    idle = router.status("buffers.in_use")
    for turn in range(30):  # twice what the store holds
        names = [f"/{turn}/{i}" for i in range(16)]
        consumer.fetch_all(names, producer, large)
        for name in names:
            consumer.ask(name)
        received = {consumer.receive().wire}
        router.wait_for("cache.hits", 16 * (turn + 1))
        assert router.call("cache.erase", prefix="/")["erased"] == 16
        assert received | {consumer.receive().wire for _ in names[1:]} == set(map(large, names))
    router.wait_for("buffers.in_use", idle)
    assert (router.status("cache.bytes"), router.status("cache.evictions")) == (0, 0)

"""CanBePrefix between real workers, whose rings fill and whose stores sort while packets come."""
import pytest

from support import ndn

OBJECTS, WINDOW = 3000, 100


def windows(count):
    return (range(at, at + WINDOW) for at in range(0, count, WINDOW))


def ask_by_prefix(consumer, numbers):
    for number in numbers:
        consumer.ask(f"/o/{number}", can_be_prefix=True)


@pytest.mark.parametrize("workers", [1, 4])
def test_a_prefix_finds_the_first_of_what_others_fetched(start, udp, workers):
    producer = udp()
    router = start({"up": producer}, workers=workers)
    consumer = udp(router)
    consumer.fetch_all([f"/o/{i}/{part}" for i in range(OBJECTS) for part in "cab"], producer,
                       window=WINDOW)
    for numbers in windows(OBJECTS):
        ask_by_prefix(consumer, numbers)
        assert {consumer.receive().name for _ in numbers} == {f"/o/{i}/a" for i in numbers}
    assert router.status("cache.hits") == OBJECTS


@pytest.mark.parametrize("size", [100, 8800])
def test_data_for_a_name_and_its_prefix_comes_once_and_is_cached_once(start, udp, size):
    producer = udp()
    router = start({"up": producer}, workers=4)
    consumer, idle = udp(router), router.status("buffers.in_use")
    for number in range(200):
        name = f"/o/{number}/a"
        ask_by_prefix(consumer, [number])
        producer.expect("interest", f"/o/{number}")
        if number % 2:
            consumer.ask(name)
            producer.expect("interest", name)
        producer.send(ndn.sized_data(name, size))
        assert consumer.expect("data", name).wire == ndn.sized_data(name, size)
    router.wait_for("pit.entries", 0)
    router.wait_for("buffers.in_use", idle)
    assert (router.status("data_out"), router.status("cache.entries")) == (200, 200)
    assert router.drops() == {}

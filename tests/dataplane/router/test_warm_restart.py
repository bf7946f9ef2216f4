import os
import shutil
import signal
import time
from pathlib import Path

import pytest

from support import ndn, snapshots
from support.programs import PATIENCE, wait_until

NAMES = [f"/film/{i}" for i in range(100)]
FOREVER_MS = 2**42


def cached(router):
    return {entry["name"]: entry for entry in router.call("cache.list")["entries"]}


def fetch_by_prefix(consumer, prefix, name, producer=None):
    consumer.ask(prefix, can_be_prefix=True)
    if producer:
        producer.answer(producer.expect("interest", prefix), ndn.data(name))
    consumer.expect("data", name)


@pytest.mark.parametrize("before, after", [(1, 3), (3, 2)])
def test_the_cache_answers_as_before_with_other_workers_and_hashes(boot, udp, producer, snapshot,
                                                                   before, after):
    first = boot(before)
    consumer = udp(first)
    consumer.fetch_all(NAMES, producer)
    for i in range(8):
        fetch_by_prefix(consumer, f"/news/{i}", f"/news/{i}/latest", producer)
    first.stop()
    assert (os.listdir(snapshot.parent), snapshot.stat().st_mode & 0o777) == (
        ["cache.snapshot"], 0o600)

    second = boot(after)
    consumer = udp(second)
    consumer.fetch_all(NAMES)
    for i in range(8):
        fetch_by_prefix(consumer, f"/news/{i}", f"/news/{i}/latest")
        consumer.fetch(f"/news/{i}/latest")
    assert (second.status("cache.misses"), "warm start" in second.log) == (0, True)


def test_freshness_ages_while_the_router_is_down(boot, udp, producer):
    first = boot()
    udp(first).fetch("/brief", producer, ndn.data("/brief", freshness_ms=1))
    udp(first).fetch("/long", producer)
    fetched = time.monotonic()
    first.stop()
    second = boot()
    passed_ms = 1000 * (time.monotonic() - fetched)
    assert 300_000 < cached(second)["/long"]["fresh_ms"] <= 600_001 - passed_ms
    consumer = udp(second)
    consumer.fetch("/brief", wire=ndn.data("/brief", freshness_ms=1))
    consumer.ask("/brief", must_be_fresh=True)
    producer.expect("interest", "/brief")


@pytest.mark.parametrize("eviction", ["tenure", "sieve", "lru", "lfu", "s3fifo", "utility"])
def test_a_smaller_cache_keeps_what_was_in_use(boot, udp, producer, eviction):
    first = boot(cache={"capacity": 100, "eviction": eviction})
    consumer = udp(first)
    consumer.fetch_all(NAMES, producer)
    consumer.fetch_all(NAMES[:10])
    consumer.fetch_all(NAMES[:10])
    first.stop()
    second = boot(cache={"capacity": 20})
    assert set(NAMES[:10]) < set(cached(second))
    assert (second.status("cache.entries"), second.status("cache.evictions")) == (20, 0)


@pytest.mark.parametrize("harm, message", [
    (lambda file: file[:-40] + b"?" + file[-39:], "its checksum is wrong"),
    (lambda file: file[:1000], "cut short at byte 1000"),
    (lambda file: file[:11] + b"\2" + file[12:], "it has version 2, and this release reads 1"),
])
def test_a_damaged_file_means_a_cold_start_and_a_message(boot, udp, producer, snapshot, harm,
                                                         message):
    first = boot()
    udp(first).fetch_all(NAMES, producer)
    first.stop()
    snapshot.write_bytes(harm(snapshot.read_bytes()))
    second = boot()
    assert f"cold start: cannot use {snapshot}: " in second.log and message in second.log
    assert (second.status("cache.entries"), second.status("cache.bytes")) == (0, 0)
    udp(second).fetch_all(NAMES, producer)


def test_a_crash_goes_back_to_the_last_stop_but_not_to_erased_data(boot, udp, producer, snapshot):
    router = boot()
    udp(router).fetch("/a", producer)
    router.stop()
    boot().kill()
    half_written = snapshot.with_name("cache.snapshot.0123abcd~")
    half_written.write_text("CAIRN")
    router = boot()
    assert (list(cached(router)), half_written.exists()) == (["/a"], False)
    router.cairn("cache", "erase", "/a")
    router.kill()
    assert not cached(boot())


def test_what_is_no_longer_to_be_cached_is_not_loaded(boot, udp, producer):
    router = boot()
    udp(router).fetch_all(["/kept/a", "/private/a"], producer)
    router.stop()
    router = boot(cache={"warm_restart": False})
    assert not cached(router)
    router.stop()
    assert list(cached(boot(prefixes=[{"prefix": "/private", "strategy": "none"}]))) == ["/kept/a"]


def test_a_save_that_fails_says_so_and_leaves_the_old_file(boot, udp, producer, snapshot):
    boot().stop()
    old = snapshot.read_bytes()
    router = boot(under=["sh", "-c", 'trap "" XFSZ; exec prlimit --fsize=4096 "$@"', "sh"])
    udp(router).fetch_all(NAMES, producer)
    router.process.send_signal(signal.SIGTERM)
    assert router.process.wait(PATIENCE) == 1 and "the cache is not saved" in router.log
    assert (os.listdir(snapshot.parent), snapshot.read_bytes()) == (["cache.snapshot"], old)


def test_a_snapshot_of_version_1_still_loads(boot, udp, producer, snapshot):
    """The first half of this test made the file. It must never be made again."""
    fixture = Path(__file__).with_name("version-1.snapshot")
    lasting = ndn.data("/lasting", freshness_ms=FOREVER_MS)
    first = boot()
    consumer = udp(first)
    consumer.fetch("/lasting", producer, lasting)
    consumer.fetch("/large", producer, ndn.sized_data("/large", 300))
    fetch_by_prefix(consumer, "/news", "/news/latest", producer)
    first.stop()
    assert snapshot.read_bytes()[:12] == fixture.read_bytes()[:12], "add one of the new version"
    shutil.copy(fixture, snapshot)

    consumer = udp(boot(2))
    consumer.ask("/lasting", must_be_fresh=True)
    assert consumer.receive().wire == lasting
    consumer.fetch("/large", wire=ndn.sized_data("/large", 300))
    fetch_by_prefix(consumer, "/news", "/news/latest")


def test_a_saved_cache_outlasts_a_kill(boot, udp, producer, workers):
    router = boot(workers)
    udp(router).fetch_all(NAMES, producer)
    assert router.json("cache", "save")["entries"] == 100
    udp(router).fetch("/later", producer)
    router.kill()
    router = boot()
    udp(router).fetch_all(NAMES)
    assert router.status("cache.entries") == 100


def test_save_says_so_when_there_is_nowhere_to_save(start):
    assert "state_dir" in start().cairn("cache", "save", status=2).stderr


def test_a_large_snapshot_loads_behind_the_traffic_and_never_over_newer_data(boot, udp, producer,
                                                                             snapshot, workers):
    names = [f"/bulk/{i}" for i in range(6000)]
    bulk = [ndn.data(name, bytes(8000)) for name in names]
    old = [ndn.data("/news", b"old"), ndn.data("/gone")]
    snapshots.write(snapshot, [snapshots.entry(wire) for wire in bulk + old])
    router = boot(workers, cache={"capacity": "128MiB"})
    assert router.log.index("behind the traffic") < router.log.index("is ready")
    consumer = udp(router)
    consumer.ask("/news", must_be_fresh=True)
    wait_until(lambda: consumer.has_mail() or producer.has_mail())
    if producer.has_mail():  # else the loading was quicker
        producer.answer(producer.receive(), ndn.data("/news", b"new"))
    news = consumer.receive().wire
    assert router.json("cache", "erase", "/gone")["erased"] == 1
    assert "warm start from" in router.log and router.status("cache.entries") == 6001
    consumer.fetch("/news", wire=news)
    consumer.fetch_all(names[::100], make=lambda name: ndn.data(name, bytes(8000)), window=4)

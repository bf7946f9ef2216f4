"""Hand-off, RCU updates and shutdown under load. `make races` runs these under ThreadSanitizer."""
import os
import signal
import time
from types import SimpleNamespace

import pytest

from support.churn import EVICTIONS, Churn
from support.generator import ANY_PORT, PATIENT, Background, uri_of
from support.programs import wait_until

SECONDS = float(os.environ.get("CAIRN_STRESS_SECONDS", 0.5))


@pytest.fixture
def loaded(folder, keep, start):
    """Four workers between a producer and consumers. Small Data is handed off by value, and large
    Data by its buffer, in fragments."""
    def load(payload, capacity=200, **cache):
        producer = keep(Background(folder, f"gen produce --listen {ANY_PORT} --payload {payload} "
                                           "--mtu 1400"))
        (folder / "key").write_text("sixteen bytes or more")
        router = start({"up": producer}, router={"workers": 4, "key_file": str(folder / "key")},
                       cache={"capacity": capacity, **cache}, pit={"capacity": 4096})
        idle = router.status("buffers.in_use")
        consumers = [keep(Background(folder, f"gen consume --remote {uri_of(router)} {PATIENT} "
                                             f"--objects 2000 --window 16 --duration 1h {more}"))
                     for more in ("--seed 1", "--seed 2 --pit-tokens")]
        wait_until(lambda: router.status("faces") == 3 and router.status("cache.evictions"))
        return SimpleNamespace(router=router, consumers=consumers, idle=idle)

    return load


@pytest.mark.parametrize("payload", [100, 3000])
def test_changes_under_traffic_lose_nothing(loaded, payload):
    net = loaded(payload)
    churn = Churn(net.router.call, "/cairn/gen", "up", payload, ["lcd", "nbsc", "pcls", "none"])
    end = time.monotonic() + SECONDS
    while time.monotonic() < end or churn.steps < 100:
        churn.step()
    churn.undo()
    results = [consumer.finish()["consumer"] for consumer in net.consumers]
    for result in results:
        assert result["answered"] == result["sent"] - result["abandoned"] > 0
        assert result["unexpected"] == 0

    sent = sum(result["sent"] for result in results)
    net.router.wait_for("interests_in", sent)
    net.router.wait_for("pit.entries", 0)
    net.router.wait_for("data_out", sent)
    net.router.wait_for("buffers.in_use", net.idle)
    status = net.router.status()
    assert status["cache"]["hits"] + status["cache"]["misses"] == sent
    assert status["link"]["handed_off"] > 0 and status["prefixes"] == 1
    assert "eviction changes" in net.router.log
    assert set(net.router.drops()) <= {"unsolicited_data"}  # a second answer to a retransmission


def test_eviction_changes_over_many_turns_under_traffic(loaded):
    net = loaded(100, capacity=1500)
    for eviction in EVICTIONS * 3:
        net.router.call("policy.set", eviction=eviction)
        net.router.wait_for("cache.eviction", eviction)
        evicted = net.router.status("cache.evictions")
        wait_until(lambda: net.router.status("cache.evictions") > evicted)
    for consumer in net.consumers:
        result = consumer.finish()["consumer"]
        assert result["answered"] == result["sent"] - result["abandoned"] > 0


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_it_ends_cleanly_in_the_middle_of_traffic_and_changes(loaded, how):
    router = loaded(3000).router
    changes = []
    for i in range(50):
        changes += [("route.add", {"prefix": f"/late/{i}", "face": "up"}),
                    ("policy.set", {"eviction": EVICTIONS[i % len(EVICTIONS)]}),
                    ("cache.erase", {"prefix": "/"})]
    router.management.send_all(changes)
    assert all("result" in router.management.reply() for _ in range(10))
    router.stop(how)
    assert not os.path.exists(router.path)


def test_a_disk_that_is_pinned_erased_and_saved_under_traffic_loses_no_answer(loaded, folder):
    net = loaded(3000, disk={"path": str(folder / "cache.disk"), "capacity": "4MiB"})
    end = time.monotonic() + SECONDS
    while time.monotonic() < end or not net.router.status("cache.disk.hits"):
        net.router.cairn("cache", "erase", "/cairn/gen")
        # The pin is refused if the traffic has already cached more than its quota again.
        net.router.call("cache.set", admit="off")
        net.router.cairn("cache", "erase", "/cairn/gen")
        net.router.call("cache.pin", prefix="/cairn", quota=2_000_000)
        net.router.call("cache.set", admit="on")
        net.router.call("cache.list", prefix="/")
        net.router.call("cache.save")
        assert net.router.call("cache.usage")["disk"]["bytes"] <= 2_000_000
        net.router.call("cache.unpin", prefix="/cairn")
    for result in (consumer.finish()["consumer"] for consumer in net.consumers):
        assert result["answered"] == result["sent"] - result["abandoned"] > 0
    assert net.router.status("cache.disk.damaged") == 0

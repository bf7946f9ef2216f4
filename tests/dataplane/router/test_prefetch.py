"""`cairn cache prefetch`, from `cairn gen serve`."""
import itertools
import os
import pty
import random
import subprocess
import time

import pytest

from support.appliance import names_under
from support.generator import ANY_PORT, cairn, uri_of
from support.programs import BUILD

SEGMENTS, SEGMENT = 500, 4000


@pytest.fixture
def server(folder, background):
    (folder / "chr1").write_bytes(random.Random(1).randbytes(SEGMENTS * SEGMENT - 7))
    return background(f"gen serve --name /genome/chr1 --segment-size {SEGMENT} --listen {ANY_PORT}",
                      folder / "chr1")


@pytest.fixture
def boot(appliance, server):
    def start_router(upstream=server, **options):
        appliance.producer = upstream
        return appliance.boot(**options)

    return start_router


@pytest.mark.parametrize("tiers", [{}, {"memory": "4MiB", "disk": None}], ids=["disk", "memory"])
def test_a_prefetched_file_is_served_when_its_producer_has_gone(boot, server, folder, workers,
                                                                tiers):
    router = boot(workers=workers, **tiers)
    router.cairn("cache", "pin", "/genome")
    result = router.json("cache", "prefetch", "/genome/chr1")
    assert result["segments"] == result["fetched"] == result["pinned"]["entries"] == SEGMENTS
    assert list(router.faces()) == ["up"]
    server.finish()
    cairn(f"gen fetch {result['prefix']} --remote {uri_of(router)} -o", folder / "copy")
    assert (folder / "copy").read_bytes() == (folder / "chr1").read_bytes()


def test_a_second_prefetch_asks_only_for_what_is_missing(boot):
    router = boot()
    name = router.json("cache", "prefetch", "/genome/chr1")["prefix"]
    router.cairn("cache", "erase", f"{name}/seg=77")
    before = router.status("interests_out")
    assert router.json("cache", "prefetch", name)["entries"] == SEGMENTS
    assert router.status("interests_out") == before + 1


def test_lost_segments_are_asked_for_again(boot, server, relay):
    numbers = itertools.count(1)
    lossy = relay(server.uri, lambda packet: [] if next(numbers) % 50 == 0 else None)
    assert boot(lossy).json("cache", "prefetch", "/genome/chr1")["entries"] == SEGMENTS


@pytest.mark.parametrize("options, words", [
    ({"memory": "1MiB", "disk": None}, "but the cache holds only 1 MiB"),
    ({"prefixes": [{"prefix": "/genome", "quota": "1MiB"}]}, "but its quota is 1 MiB"),
    ({"disk": {"capacity": "2MiB"}, "prefixes": [{"prefix": "/genome", "pin": True}]},
     "that can be pinned is free"),
])
def test_a_file_that_cannot_fit_is_refused_after_its_first_segment(boot, options, words):
    router = boot(**options)
    refused = router.cairn("cache", "prefetch", "/genome/chr1", status=2).stderr
    assert "with 500 segments, needs 1.9" in refused and words in refused
    assert router.json("cache", "usage")["entries"] <= 2


def test_a_file_must_fit_what_other_data_leaves_of_a_pins_quota(boot, appliance, udp, server):
    router = boot(udp(), prefixes=[{"prefix": "/genome", "pin": True, "quota": "2.5MiB"}])
    appliance.store(names_under("/genome/other", 256))
    router.call("face.add", name="server", remote=server.uri)
    router.call("route.add", prefix="/genome/chr1", face="server")
    refused = router.cairn("cache", "prefetch", "/genome/chr1", status=2).stderr
    assert "other Data leaves only 1.52" in refused
    router.cairn("cache", "erase", "/genome/other")
    for _ in range(2):
        assert router.json("cache", "prefetch", "/genome/chr1")["entries"] == SEGMENTS


def test_a_name_without_a_route_is_reported(start):
    refused = start().cairn("cache", "prefetch", "/nowhere", status=1).stderr
    assert "every Interest was refused" in refused


def test_a_terminal_sees_the_progress(boot, server, relay, cleanup):
    """Progress shows once a second, so the producer stalls for that long near the start."""
    numbers = itertools.count()
    stalling = relay(server.uri, lambda packet: time.sleep(1.1) if next(numbers) == 40 else None)
    router = boot(stalling)
    ours, theirs = pty.openpty()
    cleanup.callback(os.close, ours)
    cleanup.callback(os.close, theirs)
    subprocess.run([BUILD / "cairn", "cache", "prefetch", "/genome/chr1", "--socket", router.path],
                   stdout=subprocess.DEVNULL, stderr=theirs, check=True)
    os.set_blocking(ours, False)
    assert b"of 500 segments" in os.read(ours, 65536)

"""What a real router with a disk answers, and how it shows the disk."""
import hashlib
import json
import random
import re
import signal
import threading
import time
import urllib.request

import pytest

from support import ndn, nfd
from support.appliance import MIB, SIZE, WITHOUT_IO_URING, names_under, packet
from support.programs import run, wait_until

NAMES = names_under("/set", 200)


@pytest.mark.parametrize("under, io", [((), "io_uring"), (WITHOUT_IO_URING, "threads")])
def test_a_set_larger_than_memory_is_answered_from_the_disk(appliance, workers, under, io):
    router = appliance.boot(workers=workers, under=under)
    appliance.store(NAMES)
    assert appliance.hits(NAMES) == NAMES
    disk = router.status("cache.disk")
    assert (disk["io"], disk["entries"], disk["bytes"]) == (io, 200, 200 * SIZE)
    assert disk["hits"] >= 192 and router.status("cache.hits") == 200
    assert disk["write_amplification"] == pytest.approx(disk["written_bytes"] / (200 * SIZE))
    assert ("threads do the I/O instead" in router.log) == (io == "threads")


def test_selectors_and_digests_work_on_the_disk_after_a_restart(appliance):
    stale = ndn.data("/news/stale", freshness_ms=1)
    appliance.boot()
    appliance.store(["/news/stale"], lambda name: stale)
    appliance.store(["/film/v1/0", "/other"])
    appliance.router.stop()
    appliance.boot()
    consumer, producer = appliance.consumer, appliance.producer

    consumer.ask("/film", can_be_prefix=True, must_be_fresh=True)
    assert consumer.receive().wire == packet("/film/v1/0")

    def by_digest(digest):
        parts = dict(ndn.elements(ndn.name("/other")))[ndn.NAME]
        return nfd.interest(parts + ndn.tlv(1, digest))

    consumer.send(by_digest(hashlib.sha256(packet("/other")).digest()))
    assert consumer.receive().wire == packet("/other")
    consumer.send(by_digest(bytes(32)))
    assert producer.receive().kind == "interest"

    consumer.ask("/news/stale", must_be_fresh=True)
    fresh = producer.answer(producer.expect("interest", "/news/stale"))
    assert consumer.receive().wire == fresh


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_the_content_outlasts_the_router_and_a_change_of_workers(appliance, workers, how):
    router = appliance.boot(workers=workers)
    if how == signal.SIGKILL:
        appliance.store(NAMES)
        router.kill()
    else:
        assert appliance.hits(NAMES) == []
        router.stop()
    appliance.boot(workers=3 - workers)
    assert appliance.hits(NAMES) == NAMES and appliance.listed() == sorted(NAMES)


def test_erased_and_replaced_data_stays_away_after_a_kill(appliance, sockets, app):
    old, new = ndn.data("/news", b"old", freshness_ms=0), ndn.data("/news", b"new")
    router = appliance.boot(listen=sockets)
    appliance.store(["/news"], lambda name: old)
    appliance.store(NAMES + names_under("/gone", 50) + names_under("/lost", 20))
    appliance.consumer.ask("/news", must_be_fresh=True)
    appliance.producer.answer(appliance.producer.receive(), new)
    assert appliance.consumer.receive().wire == new
    router.call("cache.save")
    assert router.json("cache", "erase", "/gone")["erased"] == 50
    assert nfd.command(app(router), "cs/erase", name="/lost")["count"] == 20
    router.kill()
    appliance.boot()
    assert appliance.listed() == sorted([*NAMES, "/news"])
    appliance.consumer.fetch("/news", wire=new)


@pytest.mark.parametrize("seed", range(3))
def test_kills_at_random_moments_give_no_wrong_or_erased_data(appliance, seed):
    dice = random.Random(seed)
    erased = []
    for life in range(4):
        router = appliance.boot(workers=dice.choice([1, 2]), disk={"capacity": "4MiB"})
        listed = appliance.listed()
        assert not [name for name in listed if name.startswith(tuple(erased))]
        assert bool(listed) == (life > 0)
        appliance.hits(listed)  # it compares each packet's bytes
        appliance.store(names_under(f"/kept{life}", 20) + names_under(f"/gone{life}", 100))
        router.cairn("cache", "erase", f"/gone{life}")
        erased.append(f"/gone{life}/")
        killer = threading.Timer(dice.uniform(0, 0.1), router.process.kill)
        killer.start()
        flood(appliance, names_under(f"/flood{life}", 1500))
        killer.join()
        router.kill()
        while appliance.producer.has_mail():
            appliance.producer.receive_frame()


def flood(appliance, names):
    """Keeps the disk writing until the router has gone."""
    consumer, producer = appliance.consumer, appliance.producer
    for name in names:
        consumer.ask(name)
        while not producer.has_mail():
            if appliance.router.process.poll() is not None:
                return
            time.sleep(0)
        interest = producer.receive()
        producer.answer(interest, packet(interest.name))


def test_flipped_bytes_cost_hits_and_give_no_wrong_data(appliance):
    appliance.boot()
    appliance.store(NAMES)
    appliance.router.stop()
    content = bytearray(appliance.disk_path.read_bytes())
    harmed = random.Random(1).sample(NAMES, 20)
    for name in harmed:
        content[content.index(packet(name)) + SIZE // 2] ^= 1
    appliance.disk_path.write_bytes(content)
    appliance.boot()
    assert set(NAMES) - set(appliance.hits(NAMES)) == set(harmed)
    assert appliance.disk("damaged") >= 20


def test_a_disk_that_cannot_grow_costs_hits_and_no_answer(appliance):
    router = appliance.boot(under=["prlimit", f"--fsize={2 * MIB}"])
    names = names_under("/set", 1500)
    assert appliance.hits(names) == []
    router.wait_for("cache.disk.state", "out-of-space")
    assert len(appliance.hits(names)) < 2 * MIB / SIZE + 100
    assert "forwarding goes on" in router.log


def test_the_write_rate_keeps_data_off_the_disk(appliance):
    appliance.boot(disk={"write_rate": "64KiB"})
    names = names_under("/set", 1500)
    assert appliance.hits(names) == []
    wait_until(lambda: appliance.disk("rate_limited") + appliance.disk("stored") == len(names))
    assert appliance.disk("rate_limited") > 0


def test_neighbours_and_the_controller_are_told_of_the_disk(appliance, start, udp, folder):
    (folder / "key").write_text("the key of this test's domain\n")
    key = {"key_file": str(folder / "key")}
    sections = {"cache": {"strategy": "nbsc"}, "cooperation": {"detour_timeout": "5s"}}
    neighbour = start({"up": appliance.producer}, router={"id": 2, **key}, **sections)
    router = appliance.boot(router={"id": 1, **key}, **sections)
    for one, other in (neighbour, router), (router, neighbour):
        one.call("face.add", name="peer", remote="udp://%s:%d" % other.address(), peer=True)
    wait_until(lambda: all(one.status("cooperation.neighbours") for one in (neighbour, router)))
    appliance.store(NAMES)
    assert router.call("demand")["capacity"] >= 0.9 * 16 * MIB / SIZE
    wait_until(lambda: any(row["entries"] >= len(NAMES)
                           for row in neighbour.status("cooperation.neighbours")))
    appliance.consumer = udp(neighbour)
    assert len(appliance.hits(NAMES)) > 190  # a digest misses a packet that moves meanwhile


def test_status_top_metrics_and_the_list_show_the_disk(appliance):
    router = appliance.boot(management={"metrics": "127.0.0.1:0"})
    appliance.store(NAMES)
    assert re.search(r"disk +\S+cache.disk: ok; io_uring.*\n +200 packets, 781.2 KiB; capacity 16",
                     router.cairn("status").stdout)
    screen = router.cairn("top", "-n", "1", "--interval", "10ms").stdout
    assert re.search(r"disk .*781.2 KiB", screen)
    with urllib.request.urlopen(re.search(r"metrics at (\S+)", router.log)[1]) as response:
        metrics = response.read().decode().splitlines()
    assert {"cairn_cache_disk_entries 200", 'cairn_cache_disk_state{state="ok"} 1'} < set(metrics)
    assert {row["on_disk"] for row in router.call("cache.list", prefix="/")["entries"]} == {True}


def test_the_doctor_examines_the_disk_without_touching_it(folder):
    path = folder / "cache.disk"
    config = {"listen": [], "management": {"socket": "r.sock"}, "dpdk": {"hugepages": "off"},
              "cache": {"disk": {"path": str(path), "capacity": "16MiB"}}}
    (folder / "r.yaml").write_text(json.dumps(config))

    def examine(**options):
        return run("cairn", "doctor", "-c", "r.yaml", cwd=folder, **options).stdout

    assert "will be created, with a capacity of 16 MiB" in examine() and not path.exists()
    assert "slower threads will do the I/O" in examine(under=WITHOUT_IO_URING)
    path.write_text("a thesis")
    assert "neither empty nor a cache" in examine(status=1)

"""What becomes of the snapshot when Data is erased or replaced."""
import contextlib
import os
import re
from pathlib import Path

import pytest

from support import ndn, nfd, snapshots
from support.programs import wait_until

NAMES = [f"/film/{i}" for i in range(40)]
OLD, NEW = ndn.data("/news/today", b"old"), ndn.data("/news/today", b"new")
# Without this capability, root too is bound by a folder's mode.
MORTAL = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


def save(snapshot, names, make=ndn.data):
    snapshots.write(snapshot, [snapshots.entry(make(name)) for name in names])


def save_many_pages(snapshot, *last):
    """About 16 MB."""
    save(snapshot, [*(f"/bulk/{i}" for i in range(2000)), *last],
         lambda name: ndn.data(name, bytes(8000)))


@contextlib.contextmanager
def read_only(folder):
    folder.chmod(0o500)
    try:
        yield
    finally:
        folder.chmod(0o700)


def bytes_read(router):
    return int(re.search(r"rchar: (\d+)", Path(f"/proc/{router.process.pid}/io").read_text())[1])


def replace(consumer, producer):
    consumer.ask("/news/today", must_be_fresh=True)
    producer.answer(producer.expect("interest", "/news/today"), NEW)
    assert consumer.receive().wire == NEW


def save_stale_news(boot, udp, producer):
    router = boot()
    udp(router).fetch_all(NAMES, producer)
    udp(router).fetch("/news/today", producer, ndn.data("/news/today", b"old", freshness_ms=0))
    router.stop()


def test_an_erase_that_cannot_remove_the_file_fails_until_it_can(boot, snapshot, workers):
    save(snapshot, NAMES)
    router = boot(workers, under=MORTAL)
    with read_only(snapshot.parent):
        assert router.json("cache", "erase", "/flim") == {"erased": 0}
        for _ in range(2):
            said = router.cairn("cache", "erase", "/film", status=1).stderr
            assert f"cannot remove {snapshot}: Permission denied" in said
            assert router.status("cache.entries") == 0
    assert router.json("cache", "erase", "/film") == {"erased": 0}
    router.kill()
    assert boot().status("cache.entries") == 0


def test_nfds_erase_fails_in_the_same_way(boot, snapshot, sockets, app):
    save(snapshot, NAMES)
    router = boot(listen=sockets, under=MORTAL)
    client = app(router)
    with read_only(snapshot.parent):
        client.send(nfd.command_interest("cs/erase", nfd.parameters(name="/film")))
        answer = nfd.response(client)
    assert answer.code == 500 and f"cannot remove {snapshot}: Permission denied" in answer.text
    assert (router.status("cache.entries"), snapshot.exists()) == (0, True)
    assert nfd.command(client, "cs/erase", name="/film")["count"] == 0
    assert not snapshot.exists()


def test_without_a_file_an_erase_needs_no_writable_folder(boot, udp, producer, snapshot):
    router = boot(under=MORTAL)
    udp(router).fetch("/a", producer)
    with read_only(snapshot.parent):
        assert router.json("cache", "erase", "/a") == {"erased": 1}


@pytest.mark.parametrize("sections", [
    {"cache": {"capacity": 4, "eviction": "fifo"}},
    {"cache": {"warm_restart": False}},
    {"prefixes": [{"prefix": "/private", "strategy": "none"}]},
], ids=["no room", "warm restart off", "not to be cached"])
def test_only_an_erase_that_matches_the_file_removes_it(boot, snapshot, sections):
    save(snapshot, ["/private/a", *NAMES])
    router = boot(**sections)
    assert (router.json("cache", "erase", "/privat"), snapshot.exists()) == ({"erased": 0}, True)
    assert (router.json("cache", "erase", "/private"), snapshot.exists()) == ({"erased": 0}, False)


def test_data_that_was_evicted_and_then_erased_does_not_come_back(boot, udp, producer, snapshot):
    save(snapshot, ["/private/a"])
    router = boot(cache={"capacity": 4, "eviction": "fifo"})
    udp(router).fetch_all(NAMES, producer)
    assert router.json("cache", "erase", "/private") == {"erased": 0}
    router.kill()
    assert boot().status("cache.entries") == 0


def test_the_file_is_not_read_while_memory_holds_all_of_it(boot, udp, producer, snapshot, workers):
    save_many_pages(snapshot)
    router = boot(workers)
    udp(router).fetch_all(NAMES, producer)
    before = bytes_read(router)
    assert router.call("cache.erase", prefix="/blk") == {"erased": 0, "next": None}
    assert bytes_read(router) - before < 100_000 and snapshot.exists()


def test_a_large_file_is_searched_a_page_at_a_time(boot, snapshot):
    save_many_pages(snapshot, "/last")
    router = boot(cache={"warm_restart": False})
    before = bytes_read(router)
    assert router.call("cache.erase", prefix="/last")["next"]
    assert bytes_read(router) - before < snapshot.stat().st_size / 3
    assert router.call("cache.erase", prefix="/last", cursor=2**52)["next"] is None
    router.cairn("cache", "erase", "/lost")
    assert snapshot.exists()
    router.cairn("cache", "erase", "/last")
    assert not snapshot.exists()


def test_nfds_erase_searches_a_large_file_while_other_commands_are_answered(boot, snapshot, sockets,
                                                                            app):
    save_many_pages(snapshot, "/last")
    router = boot(listen=sockets, cache={"warm_restart": False})
    client = app(router)

    def erase_is_overtaken():
        client.send(nfd.command_interest("cs/erase", nfd.parameters(name="/lost"))
                    + nfd.command_interest("cs/config", nfd.parameters()))
        answers = [nfd.response(client) for _ in range(2)]
        assert [answer.code for answer in answers] == [200, 200]
        return "capacity" in answers[0].body

    wait_until(erase_is_overtaken)
    assert snapshot.exists()
    assert nfd.command(client, "cs/erase", name="/last")["count"] == 0
    assert not snapshot.exists()


def test_a_file_of_another_version_may_hold_anything_and_is_removed(boot, snapshot):
    save(snapshot, NAMES)
    snapshot.write_bytes(snapshot.read_bytes().replace(b"\n\0\0\0\1", b"\n\0\0\0\2", 1))
    boot().cairn("cache", "erase", "/other")
    assert not snapshot.exists()


def test_replaced_data_does_not_come_back_after_a_crash(boot, udp, producer, snapshot, workers):
    save_stale_news(boot, udp, producer)
    router = boot(workers)
    replace(udp(router), producer)
    wait_until(lambda: f"removed {snapshot}" in router.log)
    router.kill()
    udp(boot(workers)).fetch("/news/today", producer, NEW)
    assert router.log.count(f"removed {snapshot}") == 1


def test_data_that_comes_again_unchanged_leaves_the_file(boot, udp, producer, snapshot):
    save_stale_news(boot, udp, producer)
    router = boot()
    consumer = udp(router)
    consumer.ask("/news/today", must_be_fresh=True)
    producer.answer(producer.receive(), ndn.data("/news/today", b"old", freshness_ms=0))
    consumer.expect("data", "/news/today")
    router.stop()  # which looks for replaced Data once more
    assert "removed" not in router.log


def test_an_outdated_file_is_removed_once_the_folder_allows(boot, udp, producer, snapshot):
    save_stale_news(boot, udp, producer)
    router = boot(under=MORTAL)
    with read_only(snapshot.parent):
        replace(udp(router), producer)
        wait_until(lambda: f"cannot remove {snapshot}" in router.log)
    wait_until(lambda: f"removed {snapshot}" in router.log)
    assert (router.log.count("cannot remove"), snapshot.exists()) == (1, False)


@pytest.mark.parametrize("order", [1, -1], ids=["wrong copy first", "right copy first"])
def test_of_two_copies_in_a_file_from_release_0_1_0_the_right_one_is_served(boot, udp, snapshot,
                                                                            order, workers):
    snapshots.write(snapshot, [snapshots.entry(OLD, ["/news"]), snapshots.entry(NEW)][::order])
    router = boot(workers)
    consumer = udp(router)
    consumer.fetch("/news/today", wire=NEW)
    consumer.ask("/news", can_be_prefix=True)
    assert (consumer.receive().wire, router.status("cache.entries")) == (NEW, 1)
    router.stop()
    assert "removed" not in router.log

"""The eviction policy of a running router: by command, by a policy document and by a reload."""
import json
import random
import signal

import pytest

from support import ndn, snapshots
from support.programs import PATIENCE, run, wait_until

NAMES = [f"/film/{i}" for i in range(600)]


def simulated(*words, **options):
    return json.loads(run("cairn", "sim", "--topology", "line:1", "--json", *words,
                          **options).stdout)


@pytest.fixture(scope="module")
def default():
    return simulated("--zipf", "1", "--objects", "9", "--requests", "9", "--cache", "2")["eviction"]


def eviction_of(router):
    """Once no change is under way."""
    def settled():
        cache = router.status("cache")
        return not cache["eviction_changing"] and not cache["eviction_next"] and cache["eviction"]
    return wait_until(settled, "the change of eviction")


def reload(router, **sections):
    path = router.folder / "cairn.yaml"
    path.write_text(json.dumps({**json.loads(path.read_text()), **sections}))
    return router.call("reload")


@pytest.mark.parametrize("workers", [1, 4])
def test_a_preset_for_the_router_brings_its_eviction_and_the_cache_stays(boot, udp, producer,
                                                                         workers, default):
    router = boot(workers)
    consumer = udp(router)
    consumer.fetch_all(NAMES, producer)
    done = router.cairn("policy", "set", "--strategy", "pcls")
    assert "admission pcls, search trail, eviction lfu" in done.stdout and not done.stderr
    assert (eviction_of(router), router.status("cache.strategy")) == ("lfu", "pcls")
    assert router.json("policy", "list")["prefixes"][0]["eviction"] == "lfu"
    assert router.call("demand")["eviction"] == "lfu"
    assert "admission pcls, eviction lfu" in router.cairn("status").stdout
    router.cairn("policy", "unset")
    assert (eviction_of(router), router.status("cache.strategy")) == (default, "lce")
    consumer.fetch_all(NAMES)
    assert router.status("cache.evictions") == 0


def test_the_new_policy_chooses_the_victim(boot, udp, producer):
    router = boot(cache={"capacity": 2, "eviction": "fifo"})
    consumer = udp(router)
    consumer.fetch_all(["/a", "/b"], producer, window=1)
    router.cairn("policy", "set", "/", "--eviction", "lru")
    consumer.fetch("/a")
    consumer.fetch("/c", producer)
    assert {row["name"] for row in router.call("cache.list")["entries"]} == {"/a", "/c"}


def test_a_preset_set_at_run_time_gets_the_simulators_hits(boot, udp, producer, folder):
    dice = random.Random(1)
    objects = [(rank - at // 300 * 20) % 200 for at, rank in enumerate(
        dice.choices(range(200), [1 / (rank + 1) for rank in range(200)], k=1500))]
    (folder / "trace").write_text("".join(f"{number}\n" for number in objects))
    words = ["--trace", folder / "trace", "--sequential", "--cache", "20", "--strategy", "cls"]
    promised = simulated(*words)["hits"]
    assert promised != simulated(*words, "--eviction", "fifo")["hits"]

    router = boot(cache={"capacity": 20, "strategy": "hectic"})
    router.cairn("policy", "set", "--strategy", "cls")
    consumer = udp(router)
    for number in objects:
        consumer.ask(f"/o/{number}")
        wait_until(lambda: consumer.has_mail() or producer.has_mail())
        if producer.has_mail():
            producer.answer(producer.receive())
        consumer.expect("data", f"/o/{number}")
    assert router.status("cache.hits") == promised


@pytest.mark.parametrize("cache, policy, root, wanted, told", [
    ({"strategy": "hectic"}, {}, {}, "utility", None),
    ({"strategy": "hectic"}, {"strategy": "pcls"}, {}, "lfu", None),
    ({"strategy": "hectic"}, {"strategy": "lcd"}, {}, None, None),
    ({"strategy": "hectic"}, {"admission": "all"}, {"forwarding": "multicast"}, "utility", None),
    ({}, {"strategy": "pcls"}, {"strategy": "cls"}, "lru", None),
    ({}, {"strategy": "pcls"}, {"strategy": "lce"}, None, None),
    ({"eviction": "fifo"}, {"strategy": "lcd"}, {}, "fifo", None),
    ({"eviction": "fifo"}, {"strategy": "pcls"}, {}, "fifo", "`cache.eviction`"),
    ({"eviction": "fifo"}, {"eviction": "lru"}, {"strategy": "pcls"}, "lru", "the policy's"),
    ({}, {"strategy": "pcls", "eviction": "lru"}, {"eviction": "fifo"}, "fifo", "the prefix /"),
])
def test_a_later_layer_wins_and_a_named_policy_beats_any_presets(boot, default, cache, policy, root,
                                                                 wanted, told):
    router = boot(cache=cache)
    reply = router.call("policy.apply", version=1, **policy)
    if root:
        reply = router.call("policy.set", **root)
    assert eviction_of(router) == (wanted or default)
    assert [told in warning and warning in router.log
            for warning in reply.get("warnings", [])] == [True] * bool(told)


def test_naming_only_the_eviction_leaves_the_controllers_strategy(boot):
    router = boot()
    router.call("policy.apply", version=1, strategy="pcls")
    done = router.cairn("policy", "set", "--eviction", "fifo")
    assert "admission pcls, search trail, eviction fifo" in done.stdout
    assert "pcls runs with eviction fifo, not its own lfu" in done.stderr
    router.cairn("policy", "unset", "/")
    assert eviction_of(router) == "lfu"
    assert "no strategy of its own" in router.cairn("policy", "unset", status=2).stderr
    assert "nothing to set" in router.cairn("policy", "set", status=2).stderr


def test_another_prefix_cannot_have_its_own_and_says_so(boot):
    router = boot(cache={"eviction": "fifo"})
    done = router.cairn("policy", "set", "/video", "--strategy", "pcls", "--json")
    reply = json.loads(done.stdout)
    assert (reply["admission"], reply["eviction"]) == ("pcls", "fifo")
    for said in (reply["warnings"][0], done.stderr, router.log):
        assert "pcls under /video runs with eviction fifo, not lfu" in said
        assert "`cairn policy set / --eviction lfu`" in said
    assert not router.cairn("policy", "set", "/news", "--strategy", "lcd").stderr
    refusal = router.cairn("policy", "set", "/video", "--eviction", "lfu", status=2).stderr
    assert "the whole cache has one eviction policy" in refusal
    router.cairn("policy", "set", "/", "--eviction", "lfu")
    assert not router.cairn("policy", "set", "/video", "--strategy", "pcls").stderr


def test_a_file_is_warned_of_at_the_check_the_start_and_a_reload(boot):
    router = boot(cache={"strategy": "cls", "eviction": "fifo"},
                  prefixes=[{"prefix": "/video", "strategy": "pcls"}])
    checked = run("cairnd", "-c", "cairn.yaml", "--check", cwd=router.folder).stderr
    for said in (checked, router.log, router.cairn("reload").stderr):
        assert "cls runs with eviction fifo, not its own lru" in said
        assert "cairn.yaml:" in said and "pcls under /video runs with eviction fifo" in said
    (router.folder / "bad.yaml").write_text("prefixes:\n- {prefix: /video, eviction: lfu}")
    refusal = run("cairnd", "-c", "bad.yaml", "--check", cwd=router.folder, status=2).stderr
    assert "bad.yaml:2: eviction: the whole cache has one" in refusal


def test_a_reload_changes_it_without_a_restart(boot, udp, producer, default):
    router = boot(2)
    udp(router).fetch_all(NAMES, producer)
    for sections, wanted, kind in [
        ({"cache": {"eviction": "fifo"}}, "fifo", "changed"),
        ({"cache": {"strategy": "hectic"}}, "utility", "changed"),
        ({"prefixes": [{"prefix": "/", "strategy": "cachedbit"}]}, default, "added"),
        ({"prefixes": [{"prefix": "/", "strategy": "hectic"}]}, "utility", "changed"),
        ({"prefixes": [{"prefix": "/", "eviction": "lru"}]}, "lru", "changed"),
        ({"prefixes": []}, "utility", "removed"),
    ]:
        reply = reload(router, **sections)
        assert (eviction_of(router), reply["needs_restart"]) == (wanted, [])
        assert reply["strategies"] == {"added": 0, "changed": 0, "removed": 0, kind: 1}
        assert not any(router.call("reload")["strategies"].values())
    udp(router).fetch_all(NAMES)


def test_a_policys_eviction_is_shown_compared_rolled_back_and_saved(boot, udp, producer):
    router = boot()
    udp(router).fetch_all(NAMES, producer)
    for eviction in ("fifo", "lru"):
        (router.folder / "policy.yaml").write_text(f"version: 1\neviction: {eviction}")
        router.cairn("policy", "apply", "policy.yaml")
        assert eviction_of(router) == eviction
    assert "eviction lru" in router.cairn("policy", "show").stdout
    assert router.json("policy", "diff")["changes"] == [
        {"section": "eviction", "key": "", "from": "fifo", "to": "lru"}]
    router.cairn("policy", "rollback")
    assert eviction_of(router) == "fifo"
    router.stop()
    cache = boot().status("cache")
    assert (cache["eviction"], cache["eviction_changing"], cache["entries"]) == ("fifo", False, 600)


def test_the_demand_report_says_what_a_new_preset_would_leave_in_force(boot):
    router = boot(cache={"strategy": "hectic"})
    router.call("policy.apply", version=1, strategy="pcls", eviction="fifo")
    assert router.call("demand")["fixed_eviction"] is None
    router.call("policy.set", strategy="cls")
    assert router.call("demand")["fixed_eviction"] == "lru"
    reload(router, cache={"eviction": "s3fifo"})
    assert router.call("demand")["fixed_eviction"] == "s3fifo"


@pytest.fixture
def large(boot, snapshot):
    """A router whose cache takes many turns to change over."""
    snapshots.write(snapshot, [snapshots.entry(ndn.data(f"/{i}")) for i in range(50_000)])
    return boot(2)


def test_a_change_that_is_asked_for_during_another_follows_it(large):
    def ask_twice():
        for eviction in ("fifo", "lru"):
            large.management.send("policy.set", eviction=eviction)
        second = [large.management.reply() for _ in range(2)][1]["result"]
        assert eviction_of(large) == "lru"
        return (second["eviction"], second["eviction_next"]) == ("fifo", "lru")

    wait_until(ask_twice)
    assert large.status("cache.entries") == 50_000


def test_a_router_that_stops_during_a_change_saves_all_of_its_cache(large, boot):
    large.management.send("policy.set", eviction="lfu")
    large.management.reply()
    large.process.send_signal(signal.SIGTERM)
    assert large.process.wait(PATIENCE) == 0, large.log
    large.kill()
    assert boot().status("cache.entries") == 50_000

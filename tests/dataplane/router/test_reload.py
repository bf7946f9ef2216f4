import concurrent.futures
import json
import signal
import threading

import pytest

from support import ndn
from support.programs import wait_until

UNCHANGED = {"added": 0, "changed": 0, "removed": 0}


def edit(router, /, **sections):
    path = router.folder / "cairn.yaml"
    config = json.loads(path.read_text())
    for key, value in sections.items():
        config[key] = {**config.get(key, {}), **value} if isinstance(value, dict) else value
    path.write_text(json.dumps(config, indent=1))


def reload(router, /, **sections):
    edit(router, **sections)
    return router.call("reload")


def face(name, peer, **keys):
    return {"name": name, "remote": peer.uri, **keys}


def route(prefix, name, cost=0):
    return {"prefix": prefix, "face": name, "cost": cost}


def routes_of(router):
    return sorted((row["prefix"], row["face"], row["cost"])
                  for row in router.call("route.list")["routes"])


def state_of(router):
    faces = {name: (row["id"], row["remote"], row["mtu"]) for name, row in router.faces().items()}
    return faces, routes_of(router), router.call("policy.list"), router.status("cache.admission")


def test_sighup_moves_a_route_and_keeps_the_cache_and_pending_interests(start, udp, workers):
    old, new = udp(), udp()
    router = start({"old": old}, workers=workers)
    consumer = udp(router)
    consumer.fetch("/cached", old)
    consumer.ask("/pending")
    old.expect("interest", "/pending")
    edit(router, faces=[face("new", new)], routes=[route("/", "new")])
    router.process.send_signal(signal.SIGHUP)
    new.answer(new.expect("interest", "/pending"))
    consumer.expect("data", "/pending")
    consumer.fetch("/cached")
    router.wait_for("reload.succeeded", 1)
    assert (routes_of(router), router.drops()) == ([("/", "new", 0)], {})
    assert "faces 1 added, 0 changed, 1 removed" in router.log


def test_a_face_that_keeps_its_remote_keeps_its_id_and_traffic(start, udp):
    a, b = udp(), udp()
    router = start({"a": a, "b": b})
    consumer = udp(router)
    consumer.ask("/pending")
    pending, before = a.expect("interest", "/pending"), router.faces()
    result = reload(router, faces=[face("b", a), face("a", b), face("down", consumer, mtu=400)])
    assert result["faces"] == {"added": 1, "changed": 2, "removed": 0}
    assert {name: row["id"] for name, row in router.faces().items()} == {
        "b": before["a"]["id"], "a": before["b"]["id"], "down": before[consumer.uri]["id"]}
    a.answer(pending, ndn.sized_data("/pending", 1000))
    assert len(consumer.expect("data", "/pending").frame_sizes) == 3
    consumer.fetch("/next", b)


def test_only_what_the_file_made_is_removed(start, udp):
    up = udp()
    router = start(faces=[face("up", up)], prefixes=[{"prefix": "/gone", "strategy": "none"}],
                   routes=[route("/gone", "up"), route("/dearer", "up"), route("/same", "up")])
    router.call("face.add", name="typed", remote=udp().uri)
    router.call("route.add", prefix="/gone", face="typed")
    router.call("route.add", prefix="/typed", face="up")
    router.call("route.remove", prefix="/same", face="up")
    router.call("policy.set", prefix="/typed", forwarding="multicast")
    result = reload(router, prefixes=[], routes=[route("/dearer", "up", 5), route("/same", "up")])
    assert (result["routes"], result["strategies"]["removed"]) == (
        {"added": 1, "changed": 1, "removed": 1}, 1)
    assert routes_of(router) == [("/dearer", "up", 5), ("/gone", "typed", 0), ("/same", "up", 0),
                                 ("/typed", "up", 0)]
    assert [row["prefix"] for row in router.call("policy.list")["prefixes"]] == ["/", "/typed"]
    assert router.json("reload") == {"faces": UNCHANGED, "routes": UNCHANGED,
                                     "strategies": UNCHANGED, "needs_restart": []}


def test_strategies_change_under_a_cache_that_stays(start, udp):
    producer = udp()
    router = start({"up": producer}, prefixes=[{"prefix": "/sync", "forwarding": "multicast"}])
    consumer = udp(router)
    consumer.fetch("/before", producer)
    reload(router, cache={"strategy": "none"})
    consumer.fetch_all(["/after", "/sync/a"], producer)
    consumer.fetch("/before")
    assert (router.status("cache.entries"), router.status("cache.strategy")) == (1, "none")


def test_keys_that_need_a_restart_are_named_and_the_rest_applies(start, udp):
    router = start({"up": udp()}, cache={"capacity": "1MiB"})
    assert reload(router, cache={"capacity": "1024KiB", "eviction": "fifo"},
                  pit={"suppression": "10ms"})["needs_restart"] == []
    edit(router, router={"workers": 2}, listen=["udp://127.0.0.2:0"], routes=[],
         cache={"capacity": 1048576, "strategy": "hectic", "eviction": None},
         ports=[{"name": "p", "device": "net_ring0"}])
    said = router.cairn("reload").stdout
    keys = ["router.workers", "cache.capacity", "ports", "listen"]
    assert [line.split()[0] for line in said.splitlines() if "needs a restart" in line] == keys
    assert (router.status("reload.needs_restart"), routes_of(router)) == (keys, [])
    cache = router.status("cache")
    assert (cache["strategy"], cache["eviction"]) == ("hectic", "utility")


@pytest.mark.parametrize("fault, message", [
    ({"cache": {"strategy": "lcx"}}, "did you mean"),
    ({"routes": [route("/", "up", 9), *(route(f"/{i}", "new") for i in range(9))]}, "prefix: "),
    ({"ports": [{"name": "p", "device": "net_ring0"}], "routes": [],
      "faces": [{"name": "new", "remote": "udp://127.0.0.1:9"},
                {"name": "e", "port": "p", "remote": "ether://02:00:00:00:00:01"}]},
     "a restart is needed for ports"),
    ("faces: [", "cairn.yaml:"),
    ("", "is empty"),
])
def test_a_bad_file_changes_nothing(start, udp, fault, message):
    up = udp()
    router = start({"up": up}, router={"max_routes": 4})
    before, good = state_of(router), (router.folder / "cairn.yaml").read_text()
    edit(router, faces=[face("up", up, mtu=300), face("new", udp())], cache={"strategy": "none"},
         prefixes=[{"prefix": "/p", "strategy": "lcd"}])
    if isinstance(fault, str):
        (router.folder / "cairn.yaml").write_text(fault)
    else:
        edit(router, **fault)
    said = router.cairn("reload", status=2).stderr
    assert message in said and said.endswith("nothing was changed\n")
    assert (state_of(router), router.status("reload.last_succeeded")) == (before, False)
    (router.folder / "cairn.yaml").write_text(good)
    assert router.call("reload")["routes"] == UNCHANGED


def test_no_interest_is_lost_while_upstreams_and_strategies_come_and_go(start, udp, workers):
    producers, done = [udp(), udp()], threading.Event()
    router = start({"up": producers[0]}, workers=workers)
    consumer = udp(router)

    def produce():
        while not done.wait(0.0005):
            for producer in producers:
                while producer.has_mail():
                    producer.answer(producer.receive())

    def churn():
        for turn in range(1, 21):
            reload(router, faces=[face("up", producers[turn % 2])],
                   routes=[route("/a" if turn % 3 else "/", "up")],
                   cache={"strategy": ["lce", "lcd"][turn % 2]})

    with concurrent.futures.ThreadPoolExecutor() as pool:
        producing, churning = pool.submit(produce), pool.submit(churn)
        batches = iter(range(10**9))
        try:
            wait_until(lambda: consumer.fetch_all(
                [f"/a/{batch}/{i}" for batch in [next(batches)] for i in range(32)])
                or churning.done())
        finally:
            done.set()
        producing.result(), churning.result()
    assert router.status("nacks_out") == 0

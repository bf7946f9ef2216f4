"""One router's policies, without a controller."""
import json

import pytest

POLICY = {"version": 1, "router": 1, "strategy": "racp", "placed": ["/kept"],
          "routes": [{"prefix": "/", "face": "up", "cost": 5}]}


@pytest.fixture
def station(start, udp, folder):
    """Starts a router that has faces but no routes; each call finds the last one's state."""
    producer = udp()

    def start_router(face="up"):
        router = start(router={"state_dir": str(folder / "state")}, cache={"capacity": 2},
                       faces=[{"name": face, "remote": producer.uri}])
        return router, udp(router), producer

    return start_router


def test_placed_data_stays_and_is_released_by_the_next_policy(station):
    router, consumer, producer = station()
    assert router.call("policy.apply", **POLICY) == {"epoch": 1, "saved": True}
    consumer.fetch_all(["/kept", "/a", "/b", "/c"], producer, window=1)
    consumer.fetch("/kept")
    router.call("policy.apply", **{**POLICY, "placed": ["/c", "/x"]})
    consumer.fetch("/x", producer)
    router.wait_for("cache.placed", 2)
    consumer.fetch_all(["/y", "/y"], producer, window=1)
    consumer.fetch_all(["/c", "/x"])
    rows = {name: count for name, count, _, _ in router.call("demand")["objects"]}
    assert rows == pytest.approx({"/kept": 2, "/a": 1, "/b": 1, "/c": 2, "/x": 2, "/y": 2}, 0.1)


def test_a_cache_in_bytes_reports_what_its_limit_of_packets_comes_to(start, udp):
    producer = udp()
    router = start(cache={"capacity": "1MB"}, faces=[{"name": "up", "remote": producer.uri}],
                   routes=[{"prefix": "/", "face": "up"}])
    udp(router).fetch("/a", producer)
    router.wait_for("cache.entries", 1)
    assert router.call("demand")["capacity"] == 1000000
    router.call("cache.set", limit=10)
    assert router.call("demand")["capacity"] == 10 * router.status("cache.bytes")


@pytest.mark.parametrize("change, words", [
    ({"epoch": 1}, "must be above 1"),
    ({"version": 2, "novelty": 1}, "reads policies up to version 1"),
    ({"routes": [{"prefix": "/new", "face": "up"}, {"prefix": "/", "face": "gone"}]}, "'gone'"),
    ({"directory": [{"router": 7, "objects": ["/a"]}]}, "leads to router 7"),
    ({"routers": [{"face": "up", "ids": [2, 2]}]}, "listed twice"),
    ({"partitions": [{"prefix": "/", "caches": [0], "own": [1]}]}, "go from 0 to 0"),
    ({"partitions": [{"prefix": "/", "caches": []}]}, "at least one partition"),
    ({"strategy": "nbsc"}, "key_file"),
    ({"placed_share": 2}, "the most is 1"),
])
def test_a_bad_policy_changes_nothing(station, change, words):
    router, _, _ = station()
    router.call("policy.apply", **POLICY)
    before = router.call("policy.show"), router.call("route.list")
    assert words in router.management.request("policy.apply", **POLICY | change)["error"]["message"]
    assert (router.call("policy.show"), router.call("route.list")) == before


def test_a_full_fib_undoes_the_routes_that_went_in(start, udp):
    router = start(router={"max_routes": 2}, faces=[{"name": "up", "remote": udp().uri}])
    router.call("policy.apply", **POLICY)
    before = router.call("route.list")
    routes = [{"prefix": f"/{i}"[:i + 1], "face": "up"} for i in range(4)]
    assert "error" in router.management.request("policy.apply", **POLICY | {"routes": routes})
    assert router.call("route.list") == before and router.status("policy.epoch") == 1


def test_the_commands_try_compare_and_roll_back(station, folder):
    router, _, _ = station()
    assert "no policy yet" in router.cairn("policy", "show", status=2).stderr
    router.call("route.add", prefix="/", face="up", cost=9)
    (folder / "p.yaml").write_text(json.dumps(POLICY))
    tried = router.cairn("policy", "apply", folder / "p.yaml", "--dry-run").stdout
    assert "placed: 1 added" in tried
    assert router.status("policy.epoch") == 0
    router.cairn("policy", "apply", folder / "p.yaml")
    (folder / "p.yaml").write_text("version: 1\n")
    router.cairn("policy", "apply", folder / "p.yaml")
    assert [route["cost"] for route in router.call("route.list")["routes"]] == [9]
    assert router.json("policy", "diff")["removed"] == {"router": 1, "strategy": 1, "routes": 1,
                                                        "placed": 1}
    assert router.json("policy", "rollback")["epoch"] == 3
    assert "no difference" in router.cairn("policy", "diff", "1", "3").stdout
    assert "rolled back to epoch 1" in router.cairn("policy", "history").stdout
    assert "objects placed here: 1," in router.cairn("policy", "show").stdout
    (router.folder / "shown.json").write_text(router.cairn("policy", "show", "--json").stdout)
    assert "no difference" in router.cairn("policy", "apply", "shown.json", "--dry-run").stdout


def test_the_last_policy_outlasts_a_kill_damage_and_a_new_face(station, folder):
    router, _, _ = station()
    for _ in range(10):
        router.call("policy.apply", **POLICY)
    assert len(list((folder / "state").glob("policy-*"))) == 8
    router.kill()
    (folder / "state/policy-10.json").write_text('{"version": 1, "epo')
    router, consumer, producer = station()
    assert "policy 10 is left aside" in router.log and router.status("policy.epoch") == 9
    consumer.fetch("/a", producer)
    router.call("face.remove", face="up")
    router.call("face.add", name="up", remote=producer.uri)
    router.wait_for("prefixes", 1)
    router.kill()
    router, _, _ = station("renamed")
    assert "no face is named 'up'" in router.log and router.status("policy.epoch") == 0
    assert router.call("policy.apply", version=1)["epoch"] == 11


def test_a_policy_of_version_1_opens_whole(station, folder):
    saved = {"version": 1, "epoch": 4, "router": 1, "reason": "why", "strategy": "cphr",
             "seed": 9, "demand_by": "name", "half_life": "600000ms",
             "routes": [{"prefix": "/v", "face": "up", "cost": 3}],
             "routers": [{"face": "up", "ids": [2, 3]}], "placed": ["/v/a"], "placed_share": 0.5,
             "directory": [{"router": 2, "objects": ["/v/b"]}],
             "partitions": [{"prefix": "/v", "caches": [0, 3], "own": [0]}]}
    (folder / "state").mkdir()
    (folder / "state/policy-4.json").write_text(json.dumps(saved))
    router, _, _ = station()
    router.call("policy.rollback", epoch=4)
    assert router.call("policy.show") == saved | {"epoch": 5, "reason": "rolled back to epoch 4"}


@pytest.mark.parametrize("change, words", [
    ({"strategy": "lce"}, "its admission policy ignores placements"),
    ({"placed": ["/kept/seg=3"], "demand_by": "object"}, "it names one segment"),
    ({"placed_share": 0}, "`placed_share` is 0"),
])
def test_a_placement_that_can_have_no_effect_is_warned_of(station, change, words):
    router, _, _ = station()
    warning, = router.call("policy.apply", **{**POLICY, **change})["warnings"]
    assert "placed: no effect for 1 of 1 names" in warning and words in warning

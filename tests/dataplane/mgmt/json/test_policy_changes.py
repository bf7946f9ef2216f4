"""`policy.change` at one router, without a controller."""
import pytest

POLICY = {"version": 1, "router": 1, "strategy": "racp", "placed": ["/a", "/b"], "placed_share": 1,
          "routes": [{"prefix": "/", "face": "up", "cost": 5}]}


@pytest.fixture
def station(start, udp, folder):
    """Starts a router; with `saving`, each call finds the last one's state."""
    producer = udp()
    return lambda saving=True: start(router={"state_dir": str(folder / "state")} if saving else {},
                                     faces=[{"name": "up", "remote": producer.uri}])


def change(router, **keys):
    return router.management.request("policy.change", **{"version": 1} | keys)


def prefixes(router):
    return sorted(row["prefix"] for row in router.call("route.list")["routes"])


@pytest.mark.parametrize("saving", [True, False])
def test_a_change_gives_an_epoch_like_any_other(station, saving):
    router = station(saving)
    assert "no policy is in force" in change(router, base=1)["error"]["message"]
    router.call("policy.apply", **POLICY)
    route = {"prefix": "/new", "face": "up"}
    edits = {"placed": {"remove": [0], "add": {"1": "/c"}}, "routes": {"add": {"1": route}}}
    assert change(router, base=1, epoch=5, edits=edits)["result"] == {"epoch": 5, "saved": saving}
    assert router.call("policy.show") == POLICY | {
        "epoch": 5, "placed": ["/b", "/c"], "routes": [*POLICY["routes"], route]}
    assert prefixes(router) == ["/", "/new"]
    assert router.call("policy.diff")["added"] == {"routes": 1, "placed": 1}
    assert change(router, base=5, edits={"reason": "why"})["result"]["epoch"] == 6
    assert router.call("policy.history")["epochs"][-1]["reason"] == "why"
    router.call("policy.rollback", epoch=1)
    assert prefixes(router) == ["/"]
    assert "result" in change(router, base=7, checksum=router.call("heartbeat")["checksum"])


def test_a_bad_change_alters_nothing(station):
    router = station()
    router.call("policy.apply", **POLICY, epoch=3)
    before = router.call("policy.show"), router.call("heartbeat")
    for keys, words in [
            ({"base": 2}, "the epoch in force is 3, not 2"),
            ({"epoch": 3}, "must be above 3"),
            ({"version": 2, "novelty": 1}, "reads changes up to version 1"),
            ({"checksum": "12"}, "16 hexadecimal digits"),
            ({"checksum": "0" * 16}, "not the policy that the change was made for"),
            ({"checksum": before[1]["checksum"], "edits": {"seed": 1}}, "checksum: the result has"),
            ({"edits": {"routes": {"edit": {"0": {"face": "gone"}}}}}, "'gone'"),
            ({"edits": {"directory": [{"router": 7, "objects": ["/a"]}]}}, "leads to router 7")]:
        assert words in change(router, **{"base": 3} | keys)["error"]["message"]
        assert (router.call("policy.show"), router.call("heartbeat")) == before
    assert prefixes(router) == ["/"]


@pytest.mark.parametrize("saving", [True, False])
def test_epochs_that_change_nothing_share_one_text(station, folder, saving):
    router = station(saving)
    router.call("policy.apply", **POLICY)
    checksum = router.call("heartbeat")["checksum"]
    for epoch in range(1, 12):
        assert change(router, base=epoch, checksum=checksum)["result"]["saved"] == saving
    if saving:
        assert [path.stat().st_nlink for path in (folder / "state").glob("policy-*")] == [8] * 8
        router.kill()
        router = station()
    assert router.call("heartbeat")["checksum"] == checksum
    assert [row["epoch"] for row in router.call("policy.history")["epochs"]] == list(range(5, 13))
    assert router.call("policy.show") == POLICY | {"epoch": 12}
    assert router.call("policy.show", epoch=6) == POLICY | {"epoch": 6}
    assert router.call("policy.diff")["changes"] == [] and prefixes(router) == ["/"]


def test_no_change_is_taken_once_the_file_of_its_base_is_gone(station, folder):
    router = station()
    router.call("policy.apply", **POLICY)
    (folder / "state/policy-1.json").unlink()
    for edits in {}, {"seed": 1}:
        assert "damaged or gone" in change(router, base=1, edits=edits)["error"]["message"]


def test_changes_cannot_build_a_policy_that_is_too_large_to_send_whole(station):
    router = station(saving=False)
    names = [f"/{number}/{'x' * 4000}" for number in range(2200)]
    router.call("policy.apply", **POLICY | {"placed": names})
    refusal = change(router, base=1, edits={"placed": {"add": dict(enumerate(names))}})
    assert "the limit is 16 MiB" in refusal["error"]["message"]

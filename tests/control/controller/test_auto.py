"""`auto` with real routers: its sample, its forecast, and what it does when that is wrong."""
import json
import os

import pytest

from support.metrics import samples
from support.programs import wait_until


def methods(state):
    return {row["method"] for row in state["auto"]["trials"]}


def run_rounds(ring, rounds, **load):
    for _ in range(rounds):
        ring.load(400, **load)
        state = ring.controller.plan_now()
    return state


def ring_of(domain, keys="", **sections):
    """Each letter of `keys` is the key of one router."""
    ring = domain("abc", **sections)
    for name, letter in zip("abc", keys):
        path = ring.folder / f"{name}.key"
        path.write_text(letter * 32)
        os.chmod(path, 0o600)
        ring.routers[name].stop()
        ring.revive(name, key_file=str(path))
    return ring


def test_the_forecast_is_what_the_routers_deliver_and_a_reload_keeps_the_history(domain):
    ring = ring_of(domain, workers=2, cache={"capacity": 60})
    controller = ring.control(strategy="auto", management={"metrics": "0"})
    controller.plan_now()
    state = run_rounds(ring, 4, objects=400)
    auto = state["auto"]
    assert auto["basis"] == "sample" and auto["fallbacks"] == 0
    assert auto["delivered"]["cost"] == pytest.approx(auto["forecast"]["cost"], rel=0.25)
    assert {"second-hit", "pcls", "optimal"} <= methods(state) and "nbsa" not in methods(state)
    lines = controller.cairn("control", "status").stdout.splitlines()
    for key in "forecast", "delivered":
        assert any(line.startswith(f"{key:9} cost {auto[key]['cost']:.3g}:") for line in lines)
        assert samples(controller)[f"cairn_controller_{key}_cost"] == pytest.approx(
            auto[key]["cost"], abs=1e-5)
    assert controller.json("policy", "dry-run")["reason"].startswith(f"auto chose {auto['method']}")
    assert not controller.reload(heartbeat="30ms")["plans_again"]
    later = run_rounds(ring, 1, objects=400)["auto"]
    assert later["forecast"]["cost"] == pytest.approx(auto["forecast"]["cost"], rel=0.4)


@pytest.mark.parametrize("keys, searches", [("kkk", True), ("kkx", False)])
def test_neighbour_search_is_tried_only_with_one_key_at_all_routers(domain, keys, searches):
    ring = ring_of(domain, keys)
    reason = ring.control(strategy="auto", origin_weight=2).plan_now()["reason"]
    assert ("starts with nbsa" in reason) == searches
    state = run_rounds(ring, 1)
    assert ("nbsc" in methods(state)) == searches == state["auto"]["shared_key"]
    assert "k" * 8 not in json.dumps(ring.routers["a"].call("demand"))


def test_it_falls_back_from_a_plan_that_the_routers_do_not_follow(domain):
    """A prefix's own strategy overrides the controller's."""
    ring = ring_of(domain)
    ring.control(strategy="auto", origin_weight=20).plan_now()
    for router in ring.routers.values():
        router.call("policy.set", prefix="/o", admission="all", search="none")
    state = wait_until(lambda: (state := run_rounds(ring, 1))["auto"]["fallbacks"] and state)
    assert "times its forecast" in state["reason"]
    assert state["auto"]["method"] == state["auto"]["best_plain"]["method"]
    assert run_rounds(ring, 4)["auto"]["fallbacks"] == 1


def test_a_router_sends_each_event_once_and_its_latest_within_the_limit(start, udp):
    producer = udp()
    router = start({"o": producer}, workers=2)
    router.call("policy.apply", version=1, epoch=1, sample_one_in=1)
    client = udp(router)
    client.fetch_all([f"/o/{number}" for number in range(50)], producer)
    assert router.call("demand")["sample"]["events"] is None
    whole = router.call("demand", sample_limit=1000)["sample"]
    assert len(whole["events"]) == 100 and whole["complete_us"] is None
    cut = router.call("demand", sample_limit=10)["sample"]
    assert len(cut["events"]) == 10 and cut["complete_us"] > 0
    client.fetch("/o/7")
    later = router.call("demand", sample_limit=1000, sample_since=whole["until_us"])["sample"]
    assert [event[1:3] for event in later["events"]] == [["/o/7", 1]]


def test_a_plan_is_not_kept_while_no_request_can_be_sampled(domain):
    ring = ring_of(domain)
    assert "starts with cphr" in ring.control(strategy="auto").plan_now()["reason"]
    for number in range(3):
        ring.clients["b"].ask(f"/unrouted/{number}")
        state = ring.controller.plan_now()
    assert state["auto"]["method"] == "lce"

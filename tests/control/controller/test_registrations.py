"""Prefixes that applications register at real routers. The links are ab 1, bc 2, cd 3 and da 4."""
import json
import time

import pytest

from support import nfd
from support.domain import APPLICATIONS, Origin
from support.programs import wait_until

LAB = {"allow": ["/lab"]}


@pytest.fixture
def ring(domain):
    return domain(**APPLICATIONS)


def registered(controller):
    return {(row["prefix"], row["node"]) for row in controller.state()["origins"]
            if row["registered"] and row["state"] != "down"}


def settle_with(controller, *pairs):
    wait_until(lambda: registered(controller) == set(pairs), f"just {pairs} to be routed")
    return controller.settle()


def test_nothing_is_routed_until_the_operator_allows_it(ring):
    application = ring.application("c", "/lab/x", "/other")
    controller = ring.control()
    settle_with(controller)
    ring.clients["a"].ask("/lab/x/1")
    assert ring.clients["a"].receive().kind == "nack"

    controller.reload(registrations=LAB)
    settle_with(controller, ("/lab/x", "c"))
    ring.clients["a"].fetch("/lab/x/2", application)
    controller.reload(registrations=None)
    settle_with(controller)
    assert ring.next_hops("a", "/lab/x") == []


def test_a_prefix_at_two_routers_fails_over_and_outlasts_the_controller(ring):
    controller = ring.control(registrations=LAB, origins=None)
    near, far = ring.application("a", "/lab/x"), ring.application("c", "/lab/x")
    settle_with(controller, ("/lab/x", "a"), ("/lab/x", "c"))
    ring.clients["b"].fetch("/lab/x/1", near)
    ring.clients["d"].fetch("/lab/x/2", far)
    near.close()
    epoch = settle_with(controller, ("/lab/x", "c"))["epoch"]
    ring.clients["a"].fetch("/lab/x/3", far)

    controller.kill()
    controller = ring.control(registrations=LAB, origins=None)
    assert settle_with(controller, ("/lab/x", "c"))["epoch"] > epoch
    for row in ring.routers["a"].call("policy.history")["epochs"]:
        assert row["epoch"] < epoch or ring.routers["a"].call(
            "policy.show", epoch=row["epoch"])["routes"], "a push lacked the prefix"
    far.close()
    settle_with(controller)
    assert ring.next_hops("a", "/lab/x") == []


def test_no_registration_overrides_an_origin_or_leaves_its_scope(ring):
    application = ring.application(
        "c", "/o", "/o/1", "/o/open/x", "/localhost/x", "/localhop/x", "/", "/" + "x" * 256)
    peer = ring.routers["c"].faces()["b"]["id"]
    nfd.command(application, "rib/register", name="/via-a-peer", face=peer)
    nfd.command(application, "rib/register", name="/by-nlsr", origin=128)
    controller = ring.control(registrations={"allow": ["/", "/o/open"]})
    state = settle_with(controller, ("/", "c"), ("/o/open/x", "c"))
    assert state["routers"][2]["registrations"]["left_out"] == 3
    assert "c has 3 registered that are not routed" in controller.cairn("control", "status").stdout
    ring.clients["d"].fetch("/o/1")
    assert ring.origin.count == 1
    ring.clients["a"].fetch("/o/open/x/1", application)


def test_a_greedy_application_or_router_crowds_out_no_other(ring):
    ring.application("a", *(f"/lab/a{number:04}" for number in range(1100)))
    ring.application("b", *(f"/lab/b{number}" for number in range(9)))
    controller = ring.control(registrations={**LAB, "per_router": 4, "limit": 7})
    controller.settle()
    assert len(registered(controller)) == 7
    late, other = ring.application("a", "/lab/late"), ring.application("d", "/lab/other")
    state = settle_with(controller, ("/lab/a0000", "a"), ("/lab/a0001", "a"), ("/lab/late", "a"),
                        *((f"/lab/b{number}", "b") for number in range(3)), ("/lab/other", "d"))
    assert [row["registrations"]["left_out"] for row in state["routers"]] == [1098, 6, 0, 0]
    ring.clients["c"].fetch("/lab/late/1", late)
    ring.clients["c"].fetch("/lab/other/1", other)
    assert len(json.dumps(ring.routers["a"].call("heartbeat"))) < 500


def test_registrations_that_flap_cause_few_epochs_and_a_failure_is_still_followed(ring):
    steady, standby = ring.application("a", "/lab/steady"), ring.application("c", "/lab/steady")
    ring.application("c", "/lab/flap")
    controller = ring.control(registrations=LAB, heartbeat="10ms")
    first = controller.settle()["epoch"]
    flapper = ring.application("a")
    for number in range(12):
        for verb in "rib/register", "rib/unregister":
            nfd.command(flapper, verb, name="/lab/flap")
            nfd.command(flapper, verb, name=f"/lab/new{number}")
            time.sleep(0.025)  # long enough for a heartbeat to see it
    nfd.command(flapper, "rib/register", name="/lab/last")
    assert first < controller.settle()["epoch"] <= first + 9
    steady.close()
    wait_until(lambda: controller.origins()["/lab/steady", "a"] == "down")
    controller.settle()
    ring.clients["a"].fetch("/lab/steady/1", standby)


def test_paced_changes_arrive_in_the_end(ring):
    controller = ring.control(registrations=LAB, heartbeat="10ms", dead_after="200ms")
    application = ring.application("c")
    for number in range(9):
        nfd.command(application, "rib/register", name=f"/lab/{number}")
        wait_until(lambda: (f"/lab/{number}", "c") in registered(controller))
    controller.settle()
    ring.clients["a"].fetch("/lab/8/x", application)


@pytest.mark.parametrize("strategy", ["racp", "cphr"])
def test_registered_prefixes_are_planned_for(ring, keep, strategy):
    controller = ring.control(registrations={"allow": ["/o", "/x"], "per_router": 100},
                              origins=None, strategy=strategy, coordinated=10, stretch="1s")
    assert not controller.plan_now()["trouble"], "no origin at all"
    ring.origin = keep(Origin(ring.application("c", "/o")))
    wait_until(lambda: registered(controller))
    ring.application("b", *("/x/" + "y" * size for size in range(1, 71)))
    wait_until(lambda: len(registered(controller)) == 71)
    controller.settle()
    ring.load(300, objects=20)
    state = controller.plan_now()
    assert not state["trouble"] and state["details"]["demand"]["objects"] == 20
    ring.load(200, objects=20)
    assert ring.load(100, objects=20) > 0.9
    hashed = [row["prefix"] for row in ring.routers["a"].call("policy.show").get("partitions", [])]
    assert hashed == ["/o"] * (strategy == "cphr")


def test_a_lost_routers_prefixes_expire_and_return_with_it(ring):
    ring.application("c", "/lab/x")
    shorter = ring.application("a", "/lab")
    controller = ring.control(registrations=LAB, strategy="cphr")
    settle_with(controller, ("/lab", "a"), ("/lab/x", "c"))
    controller.reload(dead_after="100ms")
    settle_with(controller, ("/lab", "a"), ("/lab/x", "c"))
    with ring.routers["c"].paused():
        wait_until(lambda: ("/lab/x", "c") not in registered(controller))
        controller.reload(dead_after="20s")
        controller.settle(down="c")
        assert not controller.plan_now()["trouble"]
        ring.clients["b"].fetch("/lab/x/1", shorter)
    settle_with(controller, ("/lab", "a"), ("/lab/x", "c"))


def test_a_router_without_room_for_registered_prefixes_still_follows_failures(ring):
    ring.routers["b"].stop()
    ring.revive("b", max_routes=20)
    ring.application("c", *(f"/lab/{number}" for number in range(40)))
    controller = ring.control(registrations=LAB)
    wait_until(lambda: ring.routers["b"].call("heartbeat")["epoch"])
    ring.routers["a"].call("face.down", face="b")
    wait_until(lambda: ring.next_hops("b", "/o") == ["c"])
    wait_until(lambda: "to the file's origins" in controller.state()["routers"][1]["trouble"])

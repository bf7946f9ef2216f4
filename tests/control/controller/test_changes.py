"""What a controller sends to real routers, seen by a relay in front of each."""
import contextlib
import json
import socket
import threading

import pytest

from support.programs import Management, wait_until

WHOLE, CHANGE = "policy.apply", "policy.change"


class Relay(threading.Thread):
    """Records each push. It can also pass for a router of release 9b01a6e, or alter a change."""

    def __init__(self, path, router_path):
        super().__init__(daemon=True)
        self.router_path, self.pushes = router_path, []
        self.is_old, self.edits = False, None
        self.listener = socket.socket(socket.AF_UNIX)
        self.listener.bind(str(path))
        self.listener.listen()
        self.start()

    def run(self):
        with contextlib.suppress(OSError):
            while True:
                with self.listener.accept()[0] as near, contextlib.suppress(OSError, ValueError):
                    self.serve(near)

    def serve(self, near):
        with contextlib.closing(Management(self.router_path)) as far, near.makefile("rb") as lines:
            for request in map(json.loads, lines):
                if request["operation"] == CHANGE and self.edits:
                    request["arguments"]["edits"] = self.edits
                if request["operation"] in (WHOLE, CHANGE):
                    self.pushes.append(request)
                reply = far.exchange(json.dumps(request).encode())
                if self.is_old and request["operation"] == "heartbeat":
                    del reply["result"]["change_version"], reply["result"]["checksum"]
                near.sendall(json.dumps(reply).encode() + b"\n")

    def operations(self):
        return [push["operation"] for push in self.pushes]

    def edited(self):
        return {key for push in self.pushes for key in push["arguments"].get("edits", ())}

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()


@pytest.fixture
def ring(domain, keep, folder):
    ring = domain("abcd", cache={"capacity": 20})
    ring.relays = {name: keep(Relay(folder / f"{name}.relay", folder / f"{name}.sock"))
                   for name in ring.names}
    return ring


def control(ring):
    return ring.control(sockets="{node}.relay", strategy="racp", coordinated=20, least_change=0,
                        raw_demand=True)


def settle(ring, **failures):
    """Checks that each router has just the policy that the controller means it to have."""
    state = ring.controller.settle(**failures)
    for row in state["routers"]:
        if row["up"]:
            assert row["epoch"] == state["epoch"]
            assert (ring.routers[row["node"]].call("policy.show")
                    == ring.controller.call("policy.show", router=row["node"]))


def forget_pushes(ring):
    for relay in ring.relays.values():
        relay.pushes.clear()


def plan(ring):
    control(ring).settle()
    ring.load(300)
    ring.controller.plan_now()
    settle(ring)
    forget_pushes(ring)


def test_a_failed_link_and_a_new_plan_travel_as_changes_to_all_but_an_old_router(ring):
    ring.relays["d"].is_old = True
    plan(ring)
    ring.routers["c"].call("face.down", face="b")
    settle(ring, links_down=1)
    assert ring.next_hop("c") == "d" and "routes" in ring.relays["c"].edited()
    assert "placed" not in ring.relays["c"].edited()
    ring.routers["c"].call("face.up", face="b")
    wait_until(lambda: ring.next_hop("c") == "b")
    ring.load(30, objects=1, first=100)
    ring.controller.plan_now()
    settle(ring)
    assert "directory" in ring.relays["a"].edited() | ring.relays["b"].edited()
    assert {name: set(relay.operations()) for name, relay in ring.relays.items()} == {
        "a": {CHANGE}, "b": {CHANGE}, "c": {CHANGE}, "d": {WHOLE}}
    assert "refused" not in ring.controller.log


def test_a_plan_lists_its_names_in_an_order_that_demand_does_not_change(ring):
    plan(ring)
    policy = ring.routers["a"].call("policy.show")
    lists = [policy["placed"], *(row["objects"] for row in policy["directory"])]
    assert sum(map(len, lists)) > 30
    assert lists == [sorted(names, key=lambda name: (len(name), name)) for names in lists]


def test_after_a_restart_only_a_router_that_lost_its_policy_gets_it_whole(ring):
    plan(ring)
    ring.controller.kill()
    control(ring)
    settle(ring)
    for relay in ring.relays.values():
        assert set(relay.operations()) == {CHANGE} and not relay.edited()

    for state_dir, first in (ring.folder / "b-state", CHANGE), (None, WHOLE):
        ring.routers["b"].kill()
        settle(ring, down="b")
        forget_pushes(ring)
        ring.revive("b", state_dir=state_dir and str(state_dir))
        settle(ring)
        assert ring.relays["b"].operations()[0] == first
        assert WHOLE not in ring.relays["b"].operations()[1:] + ring.relays["a"].operations()
    assert "refused" not in ring.controller.log


def test_a_change_with_the_wrong_result_is_followed_by_the_whole_policy(ring):
    plan(ring)
    ring.relays["a"].edits = {"placed": {"remove": [0]}}
    ring.routers["c"].call("face.down", face="b")
    settle(ring, links_down=1)
    assert ring.relays["a"].operations() == [CHANGE, WHOLE]
    assert "router a refused a change, and took the whole policy: checksum" in ring.controller.log
    assert not ring.controller.state()["routers"][0]["trouble"]

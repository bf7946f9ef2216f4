"""Several origins for a prefix, with real routers. The links are ab 1, bc 2, cd 3 and da 4."""
import itertools
import time

from support import nfd
from support.domain import APPLICATIONS, Origin
from support.programs import wait_until

NAMES = (f"/o/new{number}" for number in itertools.count())


def planned_at(controller):
    return [row["node"] for row in controller.state()["origins"] if row["planned"]]


def settle_with(controller, states, **failures):
    wait_until(lambda: "".join(state[0] for state in controller.origins().values()) == states,
               f"the origins to be {states}")
    return controller.settle(**failures)


def two_origins(domain, keep, udp, **keys):
    ring = domain()
    second = keep(Origin(udp()))
    face = {"name": "o", "remote": second.peer.uri}
    ring.routers["c"].call("face.add", **face)
    ring.own["c"]["faces"].append(face)
    ring.control(origins=[{"prefix": "/o", "node": node, "face": "o"} for node in "ac"], **keys)
    ring.controller.settle()

    def answerers():
        """For each router's client, the router whose origin answers."""
        found = ""
        for name in (name for name in ring.names if ring.routers[name].process.poll() is None):
            before = second.count
            ring.clients[name].fetch(next(NAMES))
            found += "c" if second.count > before else "a"
        return found

    return ring, answerers


def test_routes_lead_to_the_nearest_live_origin_and_come_back(domain, keep, udp):
    ring, answerers = two_origins(domain, keep, udp)
    controller = ring.controller
    assert answerers() == "aacc"
    assert ring.next_hops("b", "/o") == ["a", "c"] and ring.next_hops("a", "/o") == ["o", "d"]

    ring.routers["a"].call("face.down", face="o")
    ring.clients["a"].fetch(next(NAMES))  # by the alternative, whether or not routes have moved
    settle_with(controller, "du")
    assert answerers() == "cccc" and ring.next_hops("a", "/o")[0] == "b"
    ring.routers["a"].call("face.up", face="o")
    settle_with(controller, "uu")
    assert answerers() == "aacc"

    ring.routers["c"].kill()
    controller.settle(down="c")
    assert controller.origins()["/o", "c"] == "unknown" and answerers() == "aaa"
    ring.revive("c")
    controller.settle()
    assert answerers() == "aacc"


def test_a_plan_follows_its_origin_when_that_fails_and_then_stays(domain, keep, udp):
    ring, _ = two_origins(domain, keep, udp, strategy="cphr", stretch="1s")
    controller = ring.controller
    ring.load(100, objects=10)
    rounds = controller.plan_now()["rounds"]
    assert planned_at(controller) == ["a"]

    ring.routers["a"].call("face.down", face="o")
    wait_until(lambda: controller.state()["rounds"] > rounds, "a round before its time")
    rounds = settle_with(controller, "du")["rounds"]
    assert planned_at(controller) == ["c"]
    ring.load(100, objects=30)

    ring.routers["a"].call("face.up", face="o")
    assert settle_with(controller, "uu")["rounds"] == rounds and planned_at(controller) == ["c"]
    ring.load(100, objects=30, first=30)


def test_a_face_that_keeps_failing_is_held_out(domain, keep, udp):
    ring, answerers = two_origins(domain, keep, udp)
    first = ring.controller.state()["epoch"]
    for states in ["du", "uu", "du"]:
        ring.routers["a"].call("face.up" if states == "uu" else "face.down", face="o")
        settle_with(ring.controller, states)
    ring.routers["a"].call("face.up", face="o")
    time.sleep(0.1)  # five heartbeats
    assert settle_with(ring.controller, "du")["epoch"] == first + 3 and answerers() == "cccc"

    ring.controller.reload()
    assert settle_with(ring.controller, "du")["origins"][0]["held"]
    ring.routers["c"].call("face.down", face="o")
    settle_with(ring.controller, "dd")
    assert answerers() == "aaaa" and planned_at(ring.controller) == ["a"]
    assert "o" not in ring.next_hops("c", "/o")


def test_the_only_origin_keeps_its_routes_while_it_is_down(domain):
    ring = domain("abc")
    epoch = ring.control().settle()["epoch"]
    ring.routers["a"].call("face.down", face="o")
    assert settle_with(ring.controller, "d")["epoch"] == epoch
    assert ring.next_hops("b", "/o")[0] == "a"


def test_an_origin_without_a_face_lives_with_its_applications_registration(domain):
    ring = domain(**APPLICATIONS)
    near, far = ring.application("a", "/o"), ring.application("c", "/o")
    controller = ring.control(origins=[{"prefix": "/o", "node": node} for node in "ac"])
    settle_with(controller, "uu")
    ring.clients["b"].fetch("/o/video/1", near)
    assert ring.next_hops("a", "/o") == []

    nfd.command(near, "rib/unregister", name="/o")
    settle_with(controller, "du")
    ring.clients["a"].fetch("/o/video/2", far)
    near = ring.application("a", "/")
    settle_with(controller, "uu")
    ring.clients["b"].fetch("/o/video/3", near)
    far.close()
    settle_with(controller, "ud")
    ring.clients["c"].fetch("/o/video/4", near)


def test_a_longer_registration_draws_no_traffic_from_an_origin_of_the_whole_prefix(domain):
    ring = domain(**APPLICATIONS)
    live = ring.application("c", "/o/live/1")
    controller = ring.control(
        origins=[{"prefix": "/o", "node": "a", "face": "o"}, {"prefix": "/o", "node": "c"}],
        registrations={"allow": ["/o/live"]})
    assert settle_with(controller, "udu")["origins"][1]["partial"]
    ring.load(20, at="cd")
    ring.clients["a"].fetch("/o/live/1/x", live)

    ring.routers["a"].call("face.down", face="o")
    settle_with(controller, "duu")
    assert ring.next_hops("b", "/o")[0] == "c"

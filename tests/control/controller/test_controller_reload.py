"""A controller reloads its file under real routers. No client here ever asks twice."""
import contextlib
import itertools
import signal
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from support.programs import wait_until

UNCHANGED = {"added": 0, "changed": 0, "removed": 0}


@contextlib.contextmanager
def traffic(ring, udp, at):
    """Fetches popular and new names all the while, and each must be answered."""
    stop, clients = Event(), [udp(ring.routers[name]) for name in at]

    def fetch():
        for number, client in zip(itertools.count(), itertools.cycle(clients)):
            client.fetch(f"/o/{number % 8}")
            client.fetch(f"/o/once{number}")
            if stop.is_set():
                return

    with ThreadPoolExecutor() as pool:
        fetching = pool.submit(fetch)
        try:
            yield
        finally:
            stop.set()
        fetching.result()


def placed(ring, names):
    return {name: ring.routers[name].call("policy.show").get("placed") for name in names}


def test_a_hangup_applies_the_file_and_a_bad_one_changes_nothing(domain, folder):
    ring = domain("abc")
    controller = ring.control(strategy="lce")
    controller.settle()
    controller.write(strategy="lcd")
    controller.process.send_signal(signal.SIGHUP)
    ring.routers["b"].wait_for("cache.strategy", "lcd")
    before = controller.settle()

    good = dict(controller.config)
    for keys, cause in [({"strategy": "rcap"}, "racp"), ({"topology": "nowhere"}, "nowhere"),
                        ({"routers": [{"node": "a", "address": "127.0.0.1"}]}, "tls_file")]:
        controller.write(**good | {"routers": None} | keys)
        refusal = controller.cairn("control", "reload", status=2).stderr
        assert "controller.yaml:" in refusal and cause in refusal
        assert "nothing was changed" in refusal
    (folder / "controller.yaml").write_bytes(b"strategy: \xff")
    controller.cairn("control", "reload", status=2)
    state = controller.state()
    assert all(state[key] == before[key] for key in ("epoch", "strategy", "routers", "in_step"))
    assert state["reload"]["failed"] == 4 and not state["reload"]["last_succeeded"]
    assert "reload    refused" in controller.cairn("control", "status").stdout
    ring.load(10)
    assert "out of reach" not in controller.log
    assert "name the controller's" in ring.routers["a"].cairn("control", "reload", status=2).stderr


def test_keys_beside_planning_keep_the_plan_and_some_need_a_restart(domain):
    ring = domain("abc")
    controller = ring.control(strategy="racp", coordinated=10, greedy=True)
    controller.settle()
    ring.load(200, objects=8)
    rounds, before = controller.plan_now()["rounds"], placed(ring, "abc")
    result = controller.reload(heartbeat="30ms", state_dir="elsewhere")
    assert result == {"changed": ["heartbeat"], "needs_restart": ["state_dir"],
                      "routers": UNCHANGED, "links": UNCHANGED, "plans_again": False}
    assert "state_dir has changed, and needs" in controller.cairn("control", "reload").stdout
    assert controller.settle()["rounds"] == rounds and placed(ring, "abc") == before
    epochs = controller.call("policy.history")
    controller.plan_now()
    assert controller.call("policy.history") == epochs
    assert controller.reload(state_dir="state")["needs_restart"] == []


@pytest.mark.parametrize("strategy", ["racp", "cphr"])
def test_routers_join_and_leave_without_a_loss_and_the_plan_survives(domain, folder, udp, strategy):
    ring = domain()
    (folder / "map").write_text("a b 1\nb c 2\n")
    keys = {"strategy": strategy, "coordinated": 10, "stretch": "1s"}
    controller = ring.control(**keys)
    controller.settle()
    ring.load(200, at="abc", objects=8)
    controller.plan_now()
    controller.call("policy.rollback", epoch=controller.state()["epoch"])  # so no round replaces it
    controller.settle()

    def holders():
        """Where b fetches each object or partition, by the routers' names."""
        ids = {row["id"]: row["node"] for row in controller.state()["routers"]}
        policy = ring.routers["b"].call("policy.show")
        return ({ids[row["router"]]: row["objects"] for row in policy.get("directory", [])},
                [ids.get(id) for row in policy.get("partitions", []) for id in row["caches"]])

    before = placed(ring, "abc"), holders()
    assert any(before[1])
    with traffic(ring, udp, "abc"):
        (folder / "map").write_text("d c 3\nc b 2\nb a 2\nd a 4\n")
        result = controller.reload()
        assert result["routers"] == UNCHANGED | {"added": 1} and "held" in result["warnings"][0]
        assert result["links"] == {"added": 2, "changed": 1, "removed": 0}
        controller.settle()
    assert (placed(ring, "abc"), holders()) == before and ring.next_hop("d") == "a"
    assert "out of reach" not in controller.log

    controller.stop()
    controller = ring.control(**keys)
    assert controller.settle()["held"] and (placed(ring, "abc"), holders()) == before
    with traffic(ring, udp, "abd"):
        (folder / "map").write_text("a b 1\na d 4\n")
        assert controller.reload()["routers"] == UNCHANGED | {"removed": 1}
        controller.settle()
        assert not controller.plan_now()["trouble"]


def test_reloads_amid_rounds_lose_nothing(domain, folder, udp):
    ring = domain("abc")
    controller = ring.control(strategy="optimal", interval="5ms", half_life="1s")
    controller.settle()
    with traffic(ring, udp, "abc"):
        for number in range(12):
            (folder / "map").write_text(["a b 1\nb c 2\nc a 3\n", "c b 1\nb a 1\n"][number % 2])
            controller.reload(strategy=["auto", "cphr", "optimal"][number % 3])
        assert not controller.plan_now()["trouble"]
    assert controller.state()["reload"]["succeeded"] == 12 and "out of reach" not in controller.log


def test_a_router_at_a_new_socket_is_reached_there(domain):
    ring = domain("abc")
    controller = ring.control(routers=[{"node": "b", "socket": "wrong.sock"}])
    controller.settle(down="b")
    assert controller.reload(routers=None)["routers"] == UNCHANGED | {"changed": 1}
    controller.settle()
    ring.load(10, at="b")


def test_a_hung_router_does_not_hold_up_routes_after_a_reload(domain):
    ring = domain()
    controller = ring.control(dead_after="1h")
    controller.settle()
    with ring.routers["c"].paused():
        controller.reload()
        ring.routers["b"].call("face.down", face="a")
        wait_until(lambda: ring.next_hops("b", "/o") == ["c"])
    controller.settle(links_down=1)


def test_reloads_do_not_extend_a_hung_routers_time(domain):
    ring = domain("abc")
    controller = ring.control(dead_after="300ms")
    controller.settle()
    with ring.routers["c"].paused():
        wait_until(lambda: controller.call("control.reload")
                   and not controller.state()["routers"][2]["up"])


@pytest.mark.parametrize("restart", [False, True])
def test_earlier_plans_follow_a_new_map_when_they_are_needed(domain, folder, restart):
    ring = domain("abc")
    keys = {"strategy": "racp", "coordinated": 3}
    controller = ring.control(**keys)
    controller.settle()
    ring.load(200, objects=20)
    controller.plan_now()
    epoch, before = controller.call("policy.history")["epochs"][-1]["epoch"], placed(ring, "abc")
    assert all(before.values())
    controller.reload(strategy="lce")
    ring.routers["b"].wait_for("cache.strategy", "lce")
    saved = (folder / f"state/decision-{epoch}.json").read_text()
    for links in "c b 2\nb a 1\n", "b c 2\nc a 1\n":
        (folder / "map").write_text(links)
        controller.reload()
        controller.settle()
    assert (folder / f"state/decision-{epoch}.json").read_text() == saved
    if restart:
        controller.stop()
        controller = ring.control(**keys | {"strategy": "lce"})
    controller.call("policy.rollback", epoch=epoch)
    controller.settle()
    assert placed(ring, "abc") == before

"""Real routers under a real controller. No client here ever asks twice."""
import itertools
import json

from support.programs import run, wait_until


def test_in_namespaces_a_push_raises_the_hits_and_no_failure_loses_an_interest(domain):
    ring = domain(wired=True)
    ring.control(strategy="lce").settle()
    ring.load(200)
    alone = ring.load(400)
    ring.controller.stop()

    # Every round pushes while the load runs, since the demand keeps moving.
    controller = ring.control(strategy="racp", coordinated=10, interval="30ms", least_change=0,
                              stickiness=0, half_life="1s", raw_demand=True)
    first = controller.settle()["epoch"]
    for shift in range(1000):
        ring.load(40, first=shift % 10)
        if controller.state()["epoch"] > first + 10:
            break
    assert controller.state()["epoch"] > first + 10
    controller.stop()

    controller = ring.control(strategy="racp", coordinated=10)
    controller.settle()
    ring.load(1500)
    controller.plan_now()
    ring.load(400)
    assert ring.load(400) > 0.85 > 0.6 > alone
    assert all(router.status("cache.placed") >= 8 for router in ring.routers.values())

    controller.kill()
    assert ring.load(200) > 0.85
    controller = ring.control(strategy="racp", coordinated=10)
    controller.settle()
    assert ring.next_hop("c") == "b"
    ring.routers["b"].kill()
    controller.settle(down="b")
    assert ring.next_hop("c") == "d"
    ring.load(200, at="acd")
    assert not any(ring.routers[name].status("cooperation.detour_timeouts") for name in "acd")

    assert "saved policy" in ring.revive("b").log
    controller.settle()
    ring.load(100)
    ring.hosts["a"].ip("link set ab down")
    assert controller.settle(links_down=1)["links_down"] == [{"from": "a", "to": "b"}]
    assert ring.next_hop("b") == "c"
    ring.load(100)


def test_a_stopped_router_delays_no_other_and_is_routed_round(domain):
    ring = domain()
    controller = ring.control(strategy="cphr", stretch="1s", dead_after="1s")
    controller.settle()
    with ring.routers["b"].paused():
        state = controller.settle(down="b")
        assert "does not answer" in state["routers"][1]["trouble"]
        controller.plan_now()
        ring.load(300, at="acd", objects=15)
        assert ring.load(100, at="acd", objects=15) > 0.9
    controller.settle()
    assert ring.next_hop("c") == "b"


def test_a_link_that_swallows_packets_is_routed_round(domain, udp):
    ring = domain("abc")
    hole = udp()
    ring.routers["b"].call("face.remove", face="a")
    ring.routers["b"].call("face.add", name="a", remote=hole.uri, peer=True)
    controller = ring.control(dead_after="1s")
    controller.settle()
    numbers, loser = itertools.count(), udp(ring.routers["b"])

    def is_down_after_a_loss():
        loser.ask(f"/o/lost{next(numbers)}", lifetime_ms=1)
        return controller.state()["links_down"]

    wait_until(is_down_after_a_loss)
    controller.settle(links_down=1)
    assert ring.next_hop("b") == "c"
    ring.load(10, at="b")


def test_epochs_are_shown_compared_tried_and_rolled_back_and_outlast_the_controller(domain):
    ring = domain("abc")
    controller = ring.control(strategy="racp", coordinated=10)
    controller.settle()
    ring.load(300, objects=8)
    early = controller.plan_now()
    first = controller.json("policy", "history")["epochs"][-1]["epoch"]
    assert early["details"]["demand"]["objects"] == 8
    assert "/o/0" in ring.routers["a"].cairn("policy", "demand").stdout

    ring.load(20, objects=8)
    assert controller.plan_now()["epoch"] == early["epoch"], "a small change moved content"
    assert not controller.json("policy", "dry-run")["worth_a_push"]

    ring.load(300, objects=8, first=100)
    tried = controller.json("policy", "dry-run")
    assert tried["worth_a_push"] and tried["added"]["placed"] == 8
    assert "auto chose" in controller.cairn("policy", "dry-run", "--strategy", "auto").stdout
    assert controller.state()["epoch"] == early["epoch"]
    controller.plan_now()
    assert "placed: 8 added" in controller.cairn("policy", "diff", str(first)).stdout
    assert sum(row["placed"] for row in controller.json("policy", "show")["shares"]) == 16

    assert "held" in controller.cairn("policy", "rollback", str(first)).stdout
    controller.kill()
    controller = ring.control(strategy="racp", coordinated=10, interval="10ms", half_life="1h")
    assert controller.settle()["held"] and "held" in controller.cairn("control", "status").stdout
    shown = {name: router.json("policy", "show") for name, router in ring.routers.items()}
    assert sorted(name for policy in shown.values() for name in policy.get("placed", [])) == [
        f"/o/{number}" for number in range(8)]
    assert controller.json("policy", "show", "--router", "b") == shown["b"]

    controller.cairn("policy", "resume")
    wait_until(lambda: len(ring.routers["a"].call("policy.show").get("placed", []))
               + sum(len(row["objects"]) for row in ring.routers["a"].call("policy.show")
                     .get("directory", [])) == 16)
    refusal = controller.cairn("policy", "diff", "99999", status=2).stderr
    assert "epoch 99999 is not kept" in refusal
    assert "this is a controller" in controller.cairn("status", status=2).stderr


def test_a_refused_plan_leaves_the_one_in_force(domain):
    ring = domain("abc")
    ring.control(strategy="cphr", stretch="1s").settle()
    ring.load(100)
    ring.controller.plan_now()
    ring.controller.stop()

    controller = ring.control(strategy="racp", coordinated=11)
    state = wait_until(lambda: (state := controller.state())["trouble"] and state)
    assert "11" in state["trouble"] and "the policy in force stays" in controller.log
    controller.settle()
    assert ring.routers["b"].call("policy.show")["strategy"] == "cphr"


def test_a_router_that_refuses_its_strategy_is_routed_until_it_can_take_it(domain, folder):
    ring = domain("abc")
    controller = ring.control(strategy="nbsa")
    state = wait_until(lambda: (state := controller.state())["rounds"] and all(
        row["epoch"] == state["epoch"] for row in state["routers"]) and state)
    ring.load(20)
    trouble = state["routers"][1]["trouble"]
    assert "only its routes" in trouble and "key_file" in trouble and not state["in_step"]

    ring.routers["b"].call("face.remove", face="a")
    wait_until(lambda: ring.routers["b"].status("prefixes") and ring.next_hop("b") == "c")
    assert controller.log.count("router b takes only") == 1

    (folder / "key").write_text("a key that all the routers share")
    (folder / "key").chmod(0o600)
    ring.routers["b"].stop()
    ring.revive("b", key_file=str(folder / "key")).wait_for("cache.strategy", "nbsa")


def test_a_cache_that_is_cut_down_or_closed_is_planned_for_as_it_is(domain):
    ring = domain("abc", cache={"capacity": 100})
    controller = ring.control(strategy="optimal")
    controller.settle()
    ring.load(200, objects=4)
    controller.plan_now()
    assert ring.routers["b"].call("policy.show")["placed_share"] == 0.05
    ring.routers["b"].call("cache.set", limit=10)
    controller.plan_now()
    assert ring.routers["b"].call("policy.show")["placed_share"] == 0.45
    ring.routers["b"].call("cache.set", admit="off")
    controller.plan_now()
    assert "placed" not in ring.routers["b"].call("policy.show")


def test_a_policy_that_the_controller_did_not_give_is_replaced(domain, folder):
    ring = domain("abc")
    ring.control().settle()
    (folder / "own.json").write_text(json.dumps({"version": 1}))
    ring.routers["b"].cairn("policy", "apply", folder / "own.json")
    wait_until(lambda: ring.routers["b"].call("route.list")["routes"])
    ring.load(10, at="b")


def test_a_face_by_another_name_is_found_and_a_missing_one_is_named(domain):
    ring = domain("abc")
    remote = ring.routers["b"].faces()["a"]["remote"]
    ring.routers["b"].call("face.remove", face="a")
    ring.routers["b"].call("face.add", name="west", remote=remote, peer=True)
    ring.control().settle(links_down=1)
    assert "router b has no face for a" in ring.controller.log
    ring.controller.stop()
    ring.control(routers=[{"node": "b", "faces": [{"to": "a", "face": "west"}]}]).settle()
    assert ring.next_hop("b") == "west"
    assert run("cairn", "control", "-c", ring.folder / "controller.yaml", status=1).stderr.count(
        "another controller is using") == 1


def test_a_restart_plans_at_once_only_if_the_file_has_changed(domain):
    ring = domain("abc")
    keys = {"strategy": "racp", "coordinated": 2, "least_change": 1}
    ring.control(**keys).plan_now()
    ring.load(300, objects=20)
    ring.controller.stop()

    def placed(controller):
        return sum(row["placed"] for row in controller.json("policy", "show")["shares"])

    assert ring.control(**keys).settle()["rounds"] == 0 and placed(ring.controller) == 0
    ring.controller.stop()
    controller = ring.control(**keys | {"coordinated": 4})
    wait_until(lambda: placed(controller) == 12)


def test_auto_starts_again_from_the_method_in_force(domain, folder):
    ring = domain("abc")
    ring.control(strategy="auto").plan_now()
    ring.controller.stop()
    [path] = (folder / "state").iterdir()
    saved = json.loads(path.read_text())
    saved["details"]["trials"] = [{"method": "lcd", "chosen": False},
                                  {"method": "pcls", "chosen": True}]
    path.write_text(json.dumps(saved))
    assert "starts with pcls" in ring.control(strategy="auto").cairn("policy", "dry-run").stdout


def test_one_clients_long_names_leave_the_others_their_place_in_a_report(start, udp):
    producer = udp()
    router = start({"o": producer}, cache={"strategy": "racp", "capacity": 10},
                   cooperation={"demand_names": 16384})
    client, flooder = udp(router), udp(router)
    wanted = [f"/o/{number}" for number in range(100)]
    client.fetch_all(wanted, producer)
    flood = [f"/o/{'x' * 980}{number}" for number in range(5000)] + ["/o/" + "y" * 1100]
    flooder.fetch_all(flood, producer)
    report = router.call("demand")
    names = {row[0] for row in report["objects"]}
    assert len(names & set(wanted)) > 90 and flood[-1] not in names
    assert report["omitted"] > 0 and sum(map(len, names)) <= 4 << 20


def test_the_forecast_follows_demand_while_the_plan_stays(domain):
    ring = domain("abc")
    controller = ring.control(strategy="cphr", stretch="1s")
    epoch = controller.plan_now()["epoch"]
    ring.load(200, objects=10)
    state = controller.plan_now()
    assert state["epoch"] == epoch and state["details"]["forecast"]["hit_ratio"] > 0.9

"""Today's build reads all of each file and message that a release wrote."""
import contextlib
import json
import shutil
from pathlib import Path

import pytest

from released import wire
from released.user_site import CACHED, DEMAND, PLANNERS, RATES, embed
from support import ndn
from support.lab import Lab
from support.programs import run, wait_until

CHALLENGE, REPLAYED, CONFIRM = 0, 4, 2


def as_far_as(old, new):
    """`new` less the fields that `old` lacks, since a document may gain fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: as_far_as(old[key], new[key]) for key in old if key in new}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(as_far_as, old, new))
    return new


def assert_holds(new, old):
    assert as_far_as(old, new) == old


def test_the_cache_snapshot_gives_back_every_packet(site):
    router = site.router(router={"state_dir": "router-state"})
    router.wait_for("cache.entries", len(CACHED))
    client = site.peer(router)
    for name, data in CACHED.items():
        client.fetch(name, wire=data)


def test_the_saved_policy_is_in_force(site):
    saved = site.load("router-state/policy-12.json")
    router = site.router(router={"state_dir": "router-state"})
    assert_holds(router.call("policy.show"), saved)
    assert router.status("cache.strategy") == saved["strategy"]
    assert router.status("policy.epoch") == saved["epoch"]
    assert_holds(router.call("route.list", prefix="/archive")["routes"], saved["routes"][1:])


def test_management_requests_get_the_replies_that_they_got(site):
    management = site.router().management
    lines = (site.folder / "management.jsonl").read_text().replace("PEER_URI", site.peer().uri)
    for exchange in map(json.loads, lines.splitlines()):
        reply = management.exchange(json.dumps(exchange["request"]).encode())
        assert_holds(reply, exchange["reply"])


def test_the_controller_gives_each_router_its_part_of_each_saved_decision(site):
    controller = site.controller()
    for part in site.load("decided.json"):
        shown = controller.call("policy.show", epoch=part["epoch"], router=part["router"])
        assert_holds(shown, part["policy"])


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_planner_moves_nothing_from_its_saved_plan(site, planner):
    saved = site.load(f"{planner}-plan.json")
    again = site.cairn(f"plan {planner} {DEMAND} --previous {planner}-plan.json")
    assert saved["moved"] > 0 and again["moved"] == 0


def test_the_simulator_takes_caches_and_loads_from_the_deployment(site):
    saved = site.load("deployment.json")
    result = site.cairn("sim --plan deployment.json --requests 100")
    caches = {row["node"]: row["capacity"] for row in result["routers"] if row["capacity"]}
    assert caches == {row["node"]: row["bytes"] for row in saved["routers"]}
    assert [link["planned_mbps"] for link in result["links"]] == pytest.approx(
        [link["deployed_mbps"] for link in saved["links"]])


def test_the_controller_takes_the_deployment(site):
    run("cairn", "control", "-c", "deployed-controller.json", "--check", cwd=site.folder)


def test_the_simulator_reads_by_each_cut_of_the_chunking(site):
    cuts = site.load("chunking.json")["cuts"]
    runs = site.cairn("sim --chunk-plan chunking.json --topology line:2 --zipf 0.7 --objects 5 "
                      "--cache 0 --segment-size 50 --requests 1000 --jobs 1")["runs"]
    assert [row["chunking"] for row in runs] == [cut["name"] for cut in cuts]
    for cut, result in zip(cuts, runs):
        fetched = sum(chunk["fetched_by"] * chunk["bytes"] for chunk in cut["rows"])
        assert 50 * result["segments"] / result["requests"] == pytest.approx(fetched, rel=0.08)


def test_the_scenario_is_read_as_it_was(site):
    saved, today = site.load("results.json"), site.cairn("sim scenario.json --jobs 1")
    assert_holds(today["scenario"], saved["scenario"])
    keys = ["strategy", "eviction", "cache", "zipf", "requests"]
    assert_holds(today["runs"], [{key: row[key] for key in keys} for row in saved["runs"]])


def test_the_journal_merges_into_the_results(site):
    assert_holds(site.cairn("sim merge journal.jsonl")["runs"], site.load("results.json")["runs"])


def test_the_results_compare_as_they_did(site):
    assert_holds(site.cairn("sim compare results.json"), site.load("comparison.json"))


def test_a_build_is_compared_with_each_figure_of_the_baseline(site):
    twice = site.stand_in({traffic: 2 * rate for traffic, rate in RATES.items()})
    cases = site.cairn("bench compare baseline.json", twice)["cases"]
    assert [case["speed"] for case in cases] == [2] * len(RATES)


def test_a_lab_is_known_by_its_record_and_can_be_ended(site, namespace):
    saved = site.load("lab.json")
    with contextlib.closing(Lab(site.folder)) as lab:
        home = Path("/run/cairn-lab", lab.name)
        home.mkdir(parents=True)
        shutil.copy(site.folder / "lab.json", home)
        status = lab("status")
    assert not home.exists()
    assert status["settings"] == saved["settings"]
    assert [row["node"] for row in status["routers"]] == saved["nodes"]
    assert all(saved["id"] in row["namespace"] for row in status["routers"])
    assert [[link["from"], link["to"]] for link in status["links"]] == [
        [saved["nodes"][end] for end in link["ends"]] for link in saved["links"]]


def domain_key(site):
    return (site.folder / "domain.key").read_bytes().strip()


def test_a_neighbours_digest_draws_a_probe_for_each_name_in_it(site):
    router = site.router(router={"id": 1}, cache={"strategy": "nbsc"},
                         cooperation={"detour_timeout": "10s", "digest_interval": "1h"})
    site.neighbour.router = router.address()
    for frame in site.load("frames.json")["digest"]:
        site.neighbour.send(wire.renew_digest(bytes.fromhex(frame), domain_key(site)))
    wait_until(lambda: [(row["id"], row["entries"]) for row in
                        router.status("cooperation.neighbours")] == [(2, len(CACHED))], "a digest")
    client = site.peer(router)
    client.fetch("/library/another", site.origin)
    for name in CACHED:
        client.ask(name)
        probe = wait_until(lambda: (packet := site.neighbour.receive()).kind == "interest"
                           and packet, "a probe among the router's own digests")
        assert probe.name == name


def test_a_producers_request_and_update_are_understood(site):
    """An Update is good for one challenge, so the best verdict on a recorded one is `replayed`."""
    router = site.router(mobility={"keys": "producers"})
    embed(router, "leaf")
    producer = site.peer(router)
    for packet, verdict in [("request", CHALLENGE), ("update", REPLAYED)]:
        producer.send(bytes.fromhex(site.load("frames.json")[packet]))
        assert wire.field(producer.receive_frame(), ndn.CONTENT)[:2] == bytes([1, verdict])


def test_a_notice_is_confirmed_and_draws_the_producers_interests(site):
    router = site.router(mobility={"keys": "producers"})
    embed(router, "root")
    site.neighbour.router = router.address()
    notice = bytes.fromhex(site.load("frames.json")["notice"])
    site.neighbour.send(wire.renew_notice(notice, domain_key(site), sender=2, receiver=1))
    *_, (_, answer) = ndn.elements(wire.field(site.neighbour.receive_frame(), ndn.NAME))
    assert answer[:2] == bytes([1, CONFIRM])
    site.peer(router).fetch("/greedy/phone/picture", site.neighbour)

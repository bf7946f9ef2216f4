"""`cairn sim --forwarding`, and the silent failures that tell its strategies apart."""
import csv
import io
import json
import subprocess

import pytest

ALL = "best-route,multicast,asf,random,access,self-learning,round-robin"
MESH = "--topology barabasi-albert:20:2 --origins 3 --zipf 0.8 --objects 2000 --requests 2000"


@pytest.fixture
def ring(sim):
    """Flags for requests that all miss, from a to d: by b in 2 ms, or by c in 3 ms."""
    sim.write("ring", "a b 1", "b d 1", "a c 2", "c d 1")
    return ("--topology ring --client a --origin d --zipf 0 --objects 1e9 --rate 100 "
            "--requests 2000")


def by_forwarding(results):
    return {run["forwarding"]: run for run in results["runs"]}


def packets(run, end, other):
    return next(link["packets"] for link in run["links"]
                if {link["from"], link["to"]} == {end, other})


def test_best_route_gives_the_results_of_a_single_next_hop(sim):
    plain, chosen = sim(MESH), sim(f"{MESH} --forwarding best-route")
    assert set(chosen) - set(plain) == {"forwarding", "forwarded_interests", "routes_learned",
                                        "routes_forgotten"}
    del plain["scenario"]
    assert plain == {key: chosen[key] for key in plain}


@pytest.mark.parametrize("more", ["", "--admission none", "--strategy nbsc --sequential",
                                  "--cache 100kB --object-size 9000"])
def test_every_strategy_answers_every_request_and_only_floods_need_retries(sim, more):
    runs = by_forwarding(sim(f"{MESH} --forwarding {ALL} {more}"))
    assert list(runs) == ALL.split(",")
    for name, run in runs.items():
        assert (run["unanswered"], run["pit_drops"]) == (0, 0)
        assert run["retransmissions"] <= (40 if name in ("multicast", "access") else 0)


def test_each_strategy_uses_the_two_paths_in_its_own_way(sim, ring):
    runs = by_forwarding(sim(f"{ring} --forwarding {ALL}"))
    dearer = {name: packets(run, "a", "c") / 2 for name, run in runs.items()}
    assert (dearer["best-route"], dearer["round-robin"]) == (0, 1000)
    assert dearer["asf"] == 1 and 900 < dearer["random"] < 1100 and dearer["multicast"] > 1990
    assert dearer["access"] < 5 and dearer["self-learning"] < 5


@pytest.mark.parametrize("silence", ["--silence-link b:d@5s", "--silence-router b@5s"])
def test_asf_leaves_a_silent_path_and_best_route_does_not(sim, ring, silence):
    runs = by_forwarding(sim(f"{ring} {silence} --forwarding best-route,asf,access"))
    assert runs["best-route"]["unanswered"] > 1400
    assert runs["asf"]["unanswered"] == 0 and 0 < runs["asf"]["retransmissions"] < 100
    assert runs["access"]["retransmissions"] == 0


def test_parameters_reach_the_routers_and_can_be_swept(sim, ring):
    runs = by_forwarding(sim(f"{ring} --silence-link b:d@2s..6s --forwarding",
                             "asf,asf:max-timeouts=1:probing-interval=1000"))
    default, eager = runs["asf"], runs["asf:probing-interval=1000:max-timeouts=1"]
    assert eager["retransmissions"] < default["retransmissions"] / 2
    assert packets(eager, "b", "d") > 3 * packets(default, "b", "d")


def test_only_all_next_hops_lead_away_from_the_origin(sim, ring):
    flags = f"{ring.replace('--client a', '--client b')} --silence-link b:d@5s --forwarding asf"
    assert sim(flags)["unanswered"] > 1400
    assert sim(f"{flags} --next-hops all")["unanswered"] == 0


def test_routes_follow_a_failure_that_is_seen(sim, ring):
    for run in sim(f"{ring} --fail-link b:d@5s..10s --forwarding {ALL}")["runs"]:
        assert run["unanswered"] == 0, run["forwarding"]


def test_a_silent_router_keeps_its_cache(sim):
    rows = "0,a,/x", "1.5,a,/x", "5,a,/x"
    silent = sim.replay("--silence-router a@1s..2s --retries 0", *rows)
    assert (silent["unanswered"], silent["hits"], silent["failure_drops"]) == (1, 1, 1)
    assert sim.replay("--silence-link a:b@0s..1s --retries 0", *rows)["unanswered"] == 1


def test_self_learning_floods_once_and_then_follows_its_routes(sim, ring):
    def run(requests):
        return sim(f"{ring.replace('2000', str(requests))} --sequential --forwarding self-learning")
    first, later = run(1), run(101)
    assert packets(first, "a", "c") and first["routes_learned"] == 2
    assert later["forwarded_interests"] - first["forwarded_interests"] == 3 * 100
    assert later["mean_hops"] == 3 and later["hops"] >= 3 * 101


def test_self_learning_forgets_a_broken_route_and_finds_another(sim, ring):
    run = sim(f"{ring} --fail-link b:d@5s --forwarding self-learning")
    assert run["routes_forgotten"] == 1 and run["routes_learned"] >= 4
    assert run["unanswered"] == 0 and packets(run, "c", "d") > 2800


def test_a_learned_route_ends_after_ten_minutes_or_with_its_router(sim):
    def learned(words, second):
        return sim.replay(f"--forwarding self-learning {words}", "0,a,/x",
                          f"{second},a,/y")["routes_learned"]
    assert (learned("", 599), learned("", 601), learned("--fail-router a@1s..2s", 3)) == (2, 4, 3)


def test_discoveries_for_an_origin_that_is_away_do_not_multiply(sim):
    run = sim("--topology barabasi-albert:20:2 --origin 0 --zipf 0.8 --objects 20 --requests 300 "
              "--fail-router 0@0s --suppression 0 --retries 0 --forwarding self-learning")
    assert run["forwarded_interests"] <= 300 * 4 * len(run["links"])


def test_a_router_with_more_neighbours_than_a_route_holds_keeps_the_best(sim):
    sim.write("fan", *(f"a m{i} {200 - i}\nm{i} d 1" for i in range(140)))
    runs = by_forwarding(sim("--topology fan --client a --origin d --zipf 0 --objects 1e9 "
                             "--requests 128 --forwarding round-robin,self-learning"))
    used = [i for i in range(140) if packets(runs["round-robin"], "a", f"m{i}")]
    assert used == list(range(12, 140)) and runs["self-learning"]["unanswered"] == 0


def test_every_output_names_the_strategy(sim, ring):
    flags = f"{ring} --forwarding asf,random"
    table = sim.run(f"{flags} --journal j -o r.html").splitlines()
    assert [line.split()[0] for line in table] == ["FORWARDING", "asf", "random"]
    assert sim.run("merge j").splitlines() == table
    assert json.loads((sim.folder / "j").read_text().splitlines()[-1])["forwarding"]
    assert "another sweep" in sim.refusal(f"{ring} --forwarding asf,access --journal j")
    assert '"forwarding":"random"' in (sim.folder / "r.html").read_text().replace(": ", ":")
    for kind in "summary", "runs", "routers", "links":
        rows = csv.DictReader(io.StringIO(sim.run(f"{flags} --rows {kind} --csv")))
        assert {row["forwarding"] for row in rows} == {"asf", "random"}
        assert sim.run(f"{flags} --rows {kind}").startswith("FORWARDING")
    assert ["forwarding", "asf"] in map(str.split, sim.run(f"{ring} --forwarding asf").splitlines())


@pytest.mark.parametrize("words, message", [
    ("--forwarding afs", "asf"),
    ("--forwarding asf:max-timeouts", "NAME=NUMBER"),
    ("--forwarding asf:probing-interval=1", "from 1000"),
    ("--forwarding random:max-timeouts=1", "random takes no parameters"),
    ("--forwarding asf:max-timeouts=1,asf:max-timeouts=1.0", "item 2 repeats item 1"),
    ("--next-hops all", "needs --forwarding too"),
    ("--forwarding asf,random --next-hops all", "random ignores costs"),
    ("--forwarding self-learning --next-hops closer", "has no effect"),
    ("--forwarding asf --mobile 1", "cannot go with --mobile"),
    ("--silence-link a:d@1s", "no link joins"),
    ("--silence-router a", "has no times"),
])
def test_what_cannot_work_is_refused(sim, ring, words, message):
    assert message in sim.refusal(f"{ring} {words}")


def test_what_makes_no_difference_is_said(sim, ring):
    sim("--topology tree:2:3 --zipf 1 --requests 10 --forwarding asf")
    assert "no choice of next hop" in sim.stderr
    sim(f"{ring} --strategy nbsc --forwarding multicast")
    assert "of nbsc has no effect" in sim.stderr and "no choice" not in sim.stderr


def test_a_lab_refuses_a_scenario_that_chooses_forwarding(sim):
    sim.write("s.yaml", "topology: line:2", "forwarding: asf")
    done = subprocess.run([sim.program, "lab", "configs", "s.yaml", "--hosts=h", "-o", "site"],
                          cwd=sim.folder, capture_output=True, text=True)
    assert done.returncode == 2 and "a lab cannot" in done.stderr

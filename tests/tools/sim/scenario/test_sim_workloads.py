"""Who asks for what, and where the origins and the cache space go."""
import gzip
import math
from pathlib import Path

import pytest
from pytest import approx

SCENARIOS = sorted((Path(__file__).parents[4] / "configs/scenarios").glob("*.yaml"))


def column(run, key):
    return [router[key] for router in run["routers"]]


def test_a_seed_gives_one_result(sim):
    flags = "--topology tree:2:4 --zipf 0.8 --requests 3000 --loss 1% --strategy lcd --json"
    assert sim.run(flags) == sim.run(flags)
    assert sim(flags[:-7])["hits"] != sim(f"{flags[:-7]} --seed 2")["hits"]


def test_by_default_the_origin_is_at_the_hub_and_clients_everywhere(sim):
    sim.write("map", "a b 1", "b c 1", "x y 1")
    run = sim("--topology map --zipf 1 --requests 3000")
    assert column(run, "origin") == [False, True, False, False, False]
    assert column(run, "requests") == approx([1000, 1000, 1000, 0, 0], rel=0.1)
    assert sim.stderr.count("2 nodes cut off") == 1


def test_a_share_of_the_edge_is_drawn_for_each_seed_and_kept_for_each_strategy(sim):
    runs = sim("--topology tree:2:5 --zipf 1 --requests 300 --clients edge --client-share 25% "
               "--seeds 2 --strategy lce,lcd --rows routers")["runs"]
    chosen = [{node for node, count in enumerate(column(run, "requests")) if count} for run in runs]
    assert all(len(nodes) == 4 and min(nodes) >= 15 for nodes in chosen)
    assert chosen[0] == chosen[2] != chosen[1] == chosen[3]


def test_gravity_follows_population(sim):
    sim.write("people", "2020 census", "", "Population (thousands);Node", "600;0", "300;1", "0;2")
    run = sim("--topology line:3 --zipf 1 --requests 9000 --demand-rule gravity "
              "--population people --origins 2 --origin-rule gravity")
    assert column(run, "requests") == approx([6000, 3000, 0], rel=0.05)
    assert column(run, "origin") == [True, True, False]
    run = sim("--topology line:3 --zipf 1 --requests 8000 --demand-rule gravity")
    assert column(run, "requests") == approx([2000, 4000, 2000], rel=0.06)
    assert "degrees stand in" in sim.stderr


def test_origins_share_the_catalogue(sim):
    run = sim("--topology line:3 --origin 0 --origin 2 --zipf 0 --cache 0 --requests 4000")
    assert column(run, "origin_load") == approx([0.5, 0, 0.5], abs=0.03)


@pytest.mark.parametrize("flags, sizes", [
    ("--cache-rule degree", [6, 13, 12, 13, 6]),
    ("--cache-rule betweenness", [0, 15, 20, 15, 0]),
    ("--cache-rule edge", [25, 0, 0, 0, 25]),
    ("--router-cache 1=3", [10, 3, 10, 10, 10]),
])
def test_caches_differ_by_router(sim, flags, sizes):
    run = sim(f"--topology line:5 --zipf 0 --requests 1000 --cache 10 {flags}")
    assert column(run, "capacity") == column(run, "entries") == sizes


@pytest.mark.parametrize("size", ["1e8", "40GB"])
def test_a_cache_larger_than_the_catalogue_misses_each_segment_once(sim, size):
    run = sim(f"--topology line:1 --zipf 0 --objects 20 --object-size 24kB --segment-size 8kB "
              f"--requests 500 --cache {size}")
    assert (run["origin_requests"], run["evictions"]) == (60, 0)


def test_popularity_shifts_to_new_objects(sim):
    run = sim("--topology line:1 --zipf 20 --objects 100 --requests 400 --shift-every 100 "
              "--shift-by 3 --contents")
    assert sorted(run["routers"][0]["contents"]) == ["/0", "/91", "/94", "/97"]


def test_objects_are_cut_into_segments_and_fetched_a_window_at_a_time(sim):
    run = sim.replay("--segment-size 1000 --window 2 --cache 1", "0,a,/x,4500", "1,a,/x,4500")
    assert (run["requests"], run["hits"], run["segments"], run["hops"]) == (2, 1, 10, 15)
    assert run["mean_latency_ms"] == approx(3 * 10 / 2)


def test_readers_leave_early_by_the_weibull_law(sim):
    run = sim("--topology line:1 --zipf 1 --requests 5000 --object-size 20kB --segment-size 1kB "
              "--read-shape 0.6 --read-scale 0.25")
    expected = sum(math.exp(-(segment / 20 / 0.25) ** 0.6) for segment in range(20))
    assert run["segments"] / 5000 == approx(expected, rel=0.04)
    assert run["byte_hit_ratio"] != run["hit_ratio"]


@pytest.mark.parametrize("flags, entries", [
    ("--cache 10500B --object-size 1000", 10),  # whole packets count, with their headers
    ("--cache 10000B --object-size 1000", 9),
    ("--cache 1GB --object-size 10MB --segment-size 5MB", 200),
    ("--cache 0B", 0),
])
def test_a_cache_can_be_bounded_in_bytes(sim, flags, entries):
    run = sim(f"--topology line:1 --zipf 0 --requests 500 {flags}")
    assert column(run, "entries") == [entries]


def test_bare_ids_come_gzipped_or_piped_and_enter_at_the_first_node(sim):
    (sim.folder / "ids.gz").write_bytes(gzip.compress(b"7\r\n8\r\n7\r\n"))
    flags = "--topology line:3 --origin 2 --sequential"
    run = sim(f"{flags} --trace ids.gz")
    assert (run["hits"], column(run, "requests")) == (1, [3, 0, 0])
    assert column(sim(f"{flags} --trace - --client 1", stdin="7\n8\n"), "requests") == [0, 2, 0]


def test_a_scenario_file_holds_the_flags_and_yields_to_them(sim):
    (sim.folder / "in").mkdir()
    sim.write("in/map", "a b 1")
    sim.write("in/s.yaml", "topology: map", "zipf: 1", "requests: 500", "cache: 7", "origin: [b]")
    filed = sim("in/s.yaml --cache 9")
    typed = sim("--topology in/map --zipf 1 --requests 500 --cache 9 --origin b")
    assert {**filed, "scenario": None} == {**typed, "scenario": None}


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)
def test_the_shipped_scenarios_run(sim, path):
    result = sim("--requests 1500 --warmup 500 --seeds 1", path)
    for run in result.get("runs", [result]):
        assert run["unanswered"] == 0 and run["hits"] > 0


@pytest.mark.parametrize("flags, lines, message", [
    ("--zipf 1 --origin bb", [], "--origin: unknown node 'bb'; did you mean 'b'?"),
    ("--zipf 1 --origin a --client x", [], "--client: 'x' cannot reach the origin at 'a'"),
    ("--zipf 1 --origin a --origin x", [], "--origin: 'x' cannot reach the origin at 'a'"),
    ("--zipf 1 --origins 4", [], "--origins: the map has only 3 connected routers"),
    ("--trace f", ["time,node,name", "0,a,/1", "1,q,/1"], "f:3: unknown node 'q'"),
    ("--trace f --origin a", ["0,a,/1", "", "1,x,/1"], "f:3: 'x' cannot reach the origin"),
    ("--trace f --seeds 2", ["0,a,/1", "1,a"], "f:2: the name, field 3, is missing"),
    ("--trace f --origin x", ["1"], "f enters at the first node"),
    ("--trace f --client a --seeds 2", ["0,a,/1"], "f says where each request enters"),
    ("--trace f --warmup 1", ["1"], "--warmup: leaves none of the 1 requests"),
    ("--trace - --seeds 2", [], "can be read only once"),
    ("--trace f --zipf 1", [], "--zipf: cannot go with --trace"),
    ("", [], "the workload is missing"),
    ("--weibull 1 --plateau 2", [], "--plateau: needs --zipf too"),
    ("--zipf 1 --seed 1,2,1", [], "--seed: item 3 repeats item 1"),
    ("--zipf 1 --cache 5,5kB", [], "every size in objects, or every size in bytes"),
    ("--zipf 1 --cache 1e12", [], "over the limit of 500,000,000 packets"),
    ("--zipf 1,2 --seeds 100000", [], "the limit is 100,000"),
    ("--zipf 1 --object-size 1TB --segment-size 1", [], "raise --segment-size"),
    ("--zipf 1 --fail-link a:c@1s", [], "no link joins 'a' and 'c'"),
    ("--zipf 1 --fail-router a@2s..1s", [], "the return must come after the failure"),
    ("--zipf 1 --demand-rule gravity --population f", ["a,1", "b,-1"],
     "f:2: the population -1 is negative"),
    ("--zipf 1 --demand-rule gravity --population f", ["a;420.000"],
     "f:1: the '.' in the population"),
    ("f", ["zipf: 1", "client:", "  - a", "  - q"], "f:4: client: unknown node 'q'"),
    ("f", ["zipf: 1", "cahce: 5"], "f:2: unknown key 'cahce'; did you mean 'cache'?"),
    ("f", ["new_key: 1", "version: 2"], "f:2: version: this cairn reads scenarios up to version 1"),
    ("--zipf 1 -o no/r.json", [], "cannot write no/r.json"),
    ("--zipf 1 -o r.txt", [], "must end in .json, .csv or .html"),
    ("--trace t.csv -o t.csv", [], "t.csv is an input too"),
])
def test_bad_input_is_named(sim, flags, lines, message):
    sim.write("map", "a b 1", "b c 1", "x y 1")
    sim.write("f", *lines)
    assert message in sim.refusal(f"--topology map {flags}")

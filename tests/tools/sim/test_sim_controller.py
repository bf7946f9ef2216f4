"""The control loop inside the simulator."""
import random
from pathlib import Path

import pytest

from support import recorded, seeded

SMALL = "--topology barabasi-albert:12:2 --zipf 0.8 --objects 1000 --cache 20 --requests 12000"
SMALL += " --warmup 4000"


def net40(sim, data, words):
    if b"__asan_init" in Path(sim.program).read_bytes():
        pytest.skip("the seeded network takes the same paths through the code")
    return sim(f"--origin r3 --warmup 5000 --sequential --cache 50 --eviction lru {words}",
               "--topology", data / "expected/net40.txt",
               "--trace", data / "expected/net40-trace.csv")


def test_auto_beats_icarus_lcd_on_hits_and_hops_at_once(sim, data):
    run = net40(sim, data, "--strategy auto")
    assert run["hits"] > 10007 and run["hops"] < 59513 and run["unanswered"] == 0
    assert run["controller"]["reason"].startswith("auto chose")
    assert abs(run["controller"]["details"]["demand"]["zipf"] - 0.9) < 0.05


def test_auto_weighted_for_the_origin_beats_icarus_hash_routing(sim, data):
    assert net40(sim, data, "--strategy auto --origin-weight 1000")["hits"] > 19845


def test_auto_beats_icarus_lcd_on_a_seeded_network(sim):
    hits, hops = recorded.ICARUS["lcd", "lru", 40]
    run = sim.replay_seeded("--cache 40 --eviction lru --strategy auto")
    assert run["hits"] > hits and run["hops"] < hops and run["unanswered"] == 0
    assert run["controller"]["reason"].startswith("auto chose")
    assert abs(run["controller"]["details"]["demand"]["zipf"] - seeded.ZIPF) < 0.05


def test_auto_weighted_for_the_origin_beats_icarus_hash_routing_on_a_seeded_network(sim):
    hits, _ = recorded.ICARUS["hash routing", "lru", 40]
    run = sim.replay_seeded("--cache 40 --eviction lru --strategy auto --origin-weight 1000")
    assert run["hits"] > hits


def test_planners_beat_lcd_by_what_the_routers_reported_and_forecast_it(sim):
    runs = {run["strategy"]: run for run in sim(SMALL, "--strategy", "lcd,racp,cphr")["runs"]}
    assert "controller" not in runs["lcd"]
    for name in ("racp", "cphr"):
        run = runs[name]
        assert run["hit_ratio"] > runs["lcd"]["hit_ratio"] + 0.15
        assert run["unanswered"] == run["detour_timeouts"] == 0
        assert run["controller"]["rounds"] == 40
    forecast = runs["racp"]["controller"]["details"]["forecast"]["hit_ratio"]
    assert abs(forecast - runs["racp"]["hit_ratio"]) < 0.1
    assert runs["cphr"]["controller"]["moved"] == 0


def test_without_a_round_nothing_is_known_of_the_workload(sim):
    blind = sim(SMALL, "--strategy", "racp", "--interval", "1h")
    assert blind["controller"]["rounds"] == 1
    assert blind["hits"] == sim(SMALL, "--strategy", "lcd")["hits"]


def test_placements_follow_shifting_demand_by_its_half_life(sim):
    shifting = f"{SMALL} --strategy racp --shift-every 4000 --shift-by 300"
    quick, slow = (sim(shifting, "--half-life", time)["hits"] for time in ("1s", "1h"))
    assert quick > 1.05 * slow


def test_segments_are_placed_by_object_in_a_cache_of_bytes(sim):
    video = "--topology line:4 --zipf 0.6 --objects 60 --requests 1500 --warmup 700 --rate 20"
    video += " --object-size 20kB --segment-size 1000 --cache 210kB --strategy lcd,racp"
    lcd, racp = sim(video)["runs"]
    assert racp["byte_hit_ratio"] > lcd["byte_hit_ratio"] + 0.1
    assert racp["controller"]["details"]["demand"]["objects"] == 60


def test_a_failed_holder_costs_no_answer_and_auto_tries_round_it(sim):
    sim.write("ring", "a b 1", "b c 1", "c d 1", "d a 1")
    run = sim("--topology ring --origin a --client b --client d --zipf 0.5 --objects 100 --cache 20"
              " --requests 3000 --strategy auto --origin-weight 100 --fail-router c@1s"
              " --interval 500ms")
    assert run["unanswered"] == 0 and run["hit_ratio"] > 0.5


def test_an_infeasible_problem_is_refused_with_its_reason(sim):
    assert "strategy racp" in sim.refusal(SMALL, "--strategy", "racp", "--coordinated", "21")


def test_autos_trials_give_each_preset_its_own_eviction_unless_one_is_named(sim):
    def costs(*words):
        run = sim(SMALL.replace("12000", "4500"), "--strategy", "auto", "--interval", "1s", *words)
        return {row["method"]: row["cost"] for row in run["controller"]["auto"]["trials"]}

    own, named = costs(), costs("--eviction", "lfu")
    assert own["pcls"] == pytest.approx(named["pcls"], rel=0.002)
    assert own["lce"] != pytest.approx(named["lce"], rel=0.01)


def test_routers_change_to_the_eviction_of_the_preset_that_auto_chooses(sim):
    runs = sim("--topology line:4 --client 3 --origin 0 --zipf 1.1 --objects 1000 --cache 20"
               " --requests 4000 --strategy auto --raw-demand --seeds 8")["runs"]
    chose_pcls = [run["controller"]["reason"].startswith("auto chose pcls") for run in runs]
    assert any(chose_pcls)
    assert [run["controller"]["eviction"] for run in runs] == [
        "lfu" if chosen else run["eviction"] for run, chosen in zip(runs, chose_pcls)]


def cost(run):
    return (run["hops"] + 2 * run["origin_requests"]) / run["requests"]


def test_auto_leaves_its_plan_when_popularity_starts_to_move(sim):
    """The planners' trials must see that: from the counts alone, a plan would seem as good."""
    names = random.Random(1).choices(range(300), [1 / rank for rank in range(1, 301)], k=12000)
    sim.write("trace", *(name - max(at - 6000, 0) // 20 + 1000 for at, name in enumerate(names)))
    flags = "--topology barabasi-albert:8:2 --cache 10 --trace trace --clients all --interval 400ms"
    steady = sim(flags, "--strategy", "auto", "--requests", 6000)["controller"]["auto"]
    assert steady["method"].startswith(("optimal", "racp")) and steady["half_life_s"] > 10
    *fixed, auto = sim(flags, "--strategy", "lce,lcd,nbsa,auto", "--warmup", 8000)["runs"]
    assert cost(auto) < 1.03 * min(map(cost, fixed))
    state = auto["controller"]["auto"]
    assert state["half_life_s"] < 1 and state["changes"] <= 4
    assert state["delivered"]["cost"] == pytest.approx(state["forecast"]["cost"], rel=0.05)


def test_auto_aims_at_latency_if_told_to(sim):
    sim.write("far", "a b 1", "b c 40", "c d 1")
    flags = ("--topology far --origin a --origin-delay 1ms --zipf 0.7 --objects 200 --cache 20"
             " --requests 6000 --warmup 3000 --interval 500ms --strategy auto")
    traffic, latency = sim(flags), sim(flags, "--objective", "latency")
    assert latency["mean_latency_ms"] < 0.9 * traffic["mean_latency_ms"]
    assert cost(traffic) < cost(latency)
    assert "has no effect" in sim.refusal(flags, "--objective", "latency", "--origin-weight", 2)
    assert "has no effect" in sim.refusal(SMALL, "--objective", "latency")


def test_the_sample_follows_the_demand_and_not_the_size_of_idle_caches(sim):
    flags = "--topology line:3 --zipf 0.9 --strategy auto --origin-weight 20"
    sparse = sim(flags, "--objects", 100, "--cache", 10**8, "--requests", 2000)["controller"]
    assert sparse["auto"]["sample_one_in"] == 1 and not sparse["auto"]["method"].startswith("cphr")
    busy = sim(flags, *"--objects 2000 --cache 200 --requests 50k --interval 45s".split())
    assert busy["controller"]["auto"]["sample_one_in"] == 4

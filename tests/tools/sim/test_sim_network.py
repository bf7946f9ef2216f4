"""Metrics, strategies, links and failures, on cases small enough to work out by hand."""
import statistics

import pytest
from pytest import approx


def holders(run):
    return "".join(router["node"] for router in run["routers"] if router["contents"])


def test_each_metric_of_a_worked_example(sim):
    # A miss over 3 links; a hit where it enters; a miss over 2 links; a hit 1 link away.
    run = sim.replay("--origin-delay 10ms", "0,a,/x,100", "1,a,/x,100", "2,b,/y,400", "3,a,/y,400")
    expected = {
        "requests": 4, "unanswered": 0, "hits": 2, "hit_ratio": 0.5, "byte_hit_ratio": 0.5,
        "hops": 6, "mean_hops": 1.5, "footprint_reduction": 1 - 1500 / 2600,
        "path_stretch": (1 + 0 + 1 + 1 / 3) / 4, "mean_latency_ms": (30 + 0 + 26 + 4) / 4,
        "origin_load": 0.5, "evictions": 0, "control_bytes": 0, "duration_s": 3.004,
    }
    assert {key: run[key] for key in expected} == approx(expected)
    assert (run["p50_latency_ms"], run["p99_latency_ms"]) == approx((4, 30), rel=0.004)
    a, b, c = run["routers"]
    assert (a["requests"], a["hits"], a["interests"], a["cache_hits"]) == (3, 2, 3, 1)
    assert (b["requests"], b["hits"], b["interests"], b["cache_hits"]) == (1, 0, 3, 1)
    assert (c["origin"], c["origin_load"], c["hit_ratio"]) == (True, 0.5, None)
    assert run["links"][0]["packets"] == 4 and 500 < run["links"][0]["bytes"] < 700


def test_the_warm_up_counts_nowhere(sim):
    run = sim.replay("--warmup 3 --cache 1", "0,a,/x", "1,a,/y", "2,a,/z", "3,a,/z", "4,c,/x")
    assert (run["requests"], run["hits"], run["hops"], run["evictions"]) == (2, 1, 1, 1)
    assert [link["bytes"] for link in run["links"]] == [0, 0]


def test_overlapping_requests_share_one_data_unless_sequential(sim):
    rows = "0,a,/x", "0.001,a,/x", "0.001,b,/x"
    run = sim.replay("", *rows)
    assert (run["unanswered"], run["hits"], run["hops"], run["origin_requests"]) == (0, 0, 3, 1)
    assert sim.replay("--sequential", *rows)["hits"] == 2


@pytest.mark.parametrize("flags, steps", [
    ("--strategy lce", ["abc"]),
    ("--strategy lcd", ["c", "bc", "abc"]),
    ("--strategy mcd", ["c", "b", "a", "a"]),
    ("--strategy lcd --router-cache b=0", ["c", "ac"]),
    ("--strategy mcd --router-cache b=0 --router-cache a=0", ["c", "c"]),
    ("--strategy none --admission move-down", ["c", "b"]),
])
def test_where_copies_are_after_each_request(sim, flags, steps):
    rows = [f"{time},a,/x" for time in range(len(steps))]
    for count, expected in enumerate(steps, 1):
        assert holders(sim.replay(f"{flags} --contents --requests {count}", *rows)) == expected


def test_cooperation_headers_are_control_bytes(sim):
    assert sim.replay("--strategy lcd", "0,a,/x")["control_bytes"] == 2 * 16


def test_the_coupling_factor_correlates_betweenness_with_popularity(sim):
    flags = "--topology tree:2:4 --zipf 1 --objects 500 --cache 10 --requests 5000 --contents"
    run = sim(f"{flags} --strategy lcd")
    popularity = [statistics.mean(1 / (int(name[1:]) + 1) for name in router["contents"])
                  for router in run["routers"]]
    betweenness = [router["betweenness"] for router in run["routers"]]
    assert run["coupling_factor"] == approx(statistics.correlation(betweenness, popularity))
    assert sim(f"{flags} --strategy none")["coupling_factor"] is None


def test_a_full_queue_drops_and_the_client_asks_again(sim):
    # One Data is on the link and two wait, so two of five are dropped.
    rows = [f"0,b,/{name},100000" for name in range(5)]
    run = sim.replay("--bandwidth 10Mbps --queue 2 --retries 0", *rows)
    assert (run["queue_drops"], run["unanswered"]) == (2, 2)
    run = sim.replay("--bandwidth 10Mbps --queue 2", *rows)
    assert (run["unanswered"], run["retransmissions"] >= 2) == (0, True)


def test_loss_takes_its_share_each_way(sim):
    flags = "--topology line:2 --origin 1 --client 0 --zipf 0 --objects 1e9 --requests 10000"
    assert sim(f"{flags} --loss 10% --retries 0")["unanswered"] == approx(1900, abs=150)
    run = sim(f"{flags} --loss 10% --retries 12")
    assert run["unanswered"] == 0 and run["retransmissions"] == approx(10000 * 0.19 / 0.81, abs=200)


def test_a_maps_own_link_properties_apply_unless_ideal(sim):
    sim.write("map", "a b 1 1Gbps 100%")
    flags = "--topology map --origin b --client a --zipf 1 --requests 5"
    assert sim(flags)["unanswered"] == 5
    assert sim(f"{flags} --ideal-links")["unanswered"] == 0


def test_routes_go_round_a_failed_link_and_come_back(sim):
    sim.write("map", "a b 1", "a c 5", "c b 5")
    sim.write("trace", "0,a,/1", "10.01,a,/2", "15,a,/3", "25,a,/4")
    run = sim("--topology map --origin b --trace trace --fail-link a:b@10s..20s")
    assert (run["unanswered"], run["retransmissions"], run["hops"]) == (0, 1, 2 + 3 + 3 + 2)
    assert run["mean_latency_ms"] == approx((2 + 1020 + 20 + 2) / 4)


def test_a_packet_on_a_failing_link_is_lost(sim):
    run = sim.replay("--fail-link b:c@6ms..7ms --reroute-delay 0", "0,a,/x")
    assert (run["failure_drops"], run["retransmissions"], run["unanswered"]) == (1, 1, 0)


def test_a_router_returns_empty_and_keeps_its_counts(sim):
    run = sim.replay("--fail-router a@5s..20s", "0,a,/x", "1,a,/x", "6,a,/x", "30,a,/x")
    assert (run["unanswered"], run["hits"], run["hops"]) == (1, 2, 3 + 0 + 1)
    assert (run["routers"][0]["interests"], run["routers"][0]["cache_hits"]) == (3, 1)


def test_a_failure_that_never_comes_and_a_full_pit_are_mentioned(sim):
    run = sim.replay("--fail-router b@1h --pit 16", *[f"0,a,/{name}" for name in range(30)])
    assert run["pit_drops"] > 0 and run["unanswered"] == 0
    assert "before 1 of the failures" in sim.stderr and "--pit" in sim.stderr


@pytest.mark.parametrize("seed", range(4))
def test_every_request_is_answered_on_random_maps(sim, seed):
    runs = sim(f"--topology erdos-renyi:40:0.06:{seed} --origins 3 --origin-rule random --zipf 1 "
               f"--seed {seed} --strategy none,lce,lcd,mcd --cache 5 --rate 50000 --requests 3000 "
               "--object-size 1kB..9kB --segment-size 2kB --retries 0 --delay 7ms")["runs"]
    assert [(run["requests"], run["unanswered"]) for run in runs] == [(3000, 0)] * 4
    assert len({run["segments"] for run in runs}) == 1

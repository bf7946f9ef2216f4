"""`cairn demo` and `cairn bench` do real work and account for it. No test judges a speed."""
import json
import os

import pytest

from support.programs import run

SMALL = ["--cache", "2000", "--duration", "90ms", "--hugepages", "off"]
two_cores = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")


def bench(*words):
    return json.loads(run("cairn", "bench", *words, "--json").stdout)


def findings(result):
    return {finding["kind"]: finding["value"] for finding in result["findings"]}


def test_the_demo_prints_its_rate_and_hit_ratio_on_one_core():
    core = str(min(os.sched_getaffinity(0)))
    for duration in ("500ms", "2s", "10s"):  # the cache starts cold, and the core may be busy
        done = run("cairn", "demo", "--duration", duration, "--cache", "1000",
                   under=["taskset", "-c", core])
        mpps, _, gbps, _, _, _, hit_ratio = done.stdout.split()
        assert done.stdout == f"{mpps} Mpps, {gbps} Gb/s, hit ratio {hit_ratio}\n"
        if float(hit_ratio):
            break
    assert 0 < float(hit_ratio) < 1
    assert "a miss counts as two packets" in done.stderr and "speed of memory" in done.stderr


def test_every_interest_of_each_kind_of_traffic_is_answered():
    result = bench("--payload", "100,8000", *SMALL)
    assert result["hardware"]["dpdk"].startswith("DPDK")
    assert [(case["traffic"], case["payload"], case["lost"]) for case in result["cases"]] == [
        (traffic, payload, 0) for traffic in ("hit", "miss", "zipf") for payload in (100, 8000)]
    hit, large_hit, miss, *_ = result["cases"]
    assert (hit["hit_ratio"], miss["hit_ratio"]) == (1, 0)
    # A frame is the Data and its Ethernet header.
    assert hit["gbps"] * 1000 / 8 / hit["mpps"] == pytest.approx(194 + 14)
    assert large_hit["gbps"] * 1000 / 8 / large_hit["mpps"] == pytest.approx(8098 + 14)
    assert hit["ratio_to_bare"] == pytest.approx(hit["mpps"] / hit["bare_mpps"])


@pytest.mark.parametrize("traffic", ["hit", "miss", "zipf"])
def test_the_content_of_sampled_answers_is_compared(traffic):
    assert any(  # a busy core may forward too little in a short run
        bench("--traffic", traffic, "--cache", "2000", "--payload", "1001", "--duration", duration)
        ["cases"][0]["contents_compared"] for duration in ("200ms", "2s", "10s"))


def test_udp_faces_answer_with_right_checksums_and_are_compared_with_ethernet():
    result = bench("--traffic", "zipf", "--link", "ether,udp4,udp6-offload", *SMALL)
    assert [(case["link"], case["lost"]) for case in result["cases"]] == [
        ("ether", 0), ("udp4", 0), ("udp6-offload", 0)]
    ether, *_, last = result["cases"]
    assert findings(result)["link_cost"] == pytest.approx(last["mpps"] / ether["mpps"])


@two_cores
def test_two_workers_hand_off_half_unless_the_traffic_is_steered():
    counted = ["--workers", "2", "--cache", "2000", "--packets", "50k"]
    hit, miss = bench("--traffic", "hit,miss", *counted)["cases"]
    assert hit["handed_off"] == pytest.approx(0.5, abs=0.05)
    assert miss["handed_off"] == pytest.approx(0.5, abs=0.05)
    assert bench("--traffic", "hit", "--steered", *counted)["cases"][0]["handed_off"] == 0


@two_cores
def test_threads_that_hand_off_lose_nothing():
    cases = bench("--workers", "2", "--traffic", "miss,zipf", "--payload", "100,1000", *SMALL)
    assert [case["lost"] for case in cases["cases"]] == [0] * 4


@two_cores
def test_routes_that_come_and_go_lose_nothing():
    result = bench("--traffic", "miss", "--routes", "10", "--churn", "10k", *SMALL)
    assert result["cases"][0]["lost"] == 0
    assert findings(result)["churn_rate"] > 0


def test_cases_that_differ_in_one_thing_are_compared():
    result = bench("--traffic", "miss", "--routes", "10,100", "--cache", "2000", "--packets", "9k")
    few, many = result["cases"]
    assert findings(result) == {"route_scaling": pytest.approx(many["mpps"] / few["mpps"])}


def test_the_table_names_the_host_and_each_case():
    lines = run("cairn", "bench", "--traffic", "hit", "--rounds", "2", *SMALL).stdout.splitlines()
    assert "DPDK" in lines[0] and "MPPS" in lines[2]
    assert [line.split()[0] for line in lines[3:]] == ["hit-100B-2k-1k-1w"]


@pytest.mark.parametrize("words, status, message", [
    (["--traffic", "hitt"], 2, "did you mean 'hit'"),
    (["--payload", "9000"], 2, "too large"),
    (["--steered"], 2, "--steered needs --traffic hit"),
    (["--greedy", "kleinberg", "--link", "udp4"], 2, "need --link ether"),
    (["--churn", "5", "--routes", "1"], 2, "at least two routes"),
    (["--cache", "4e8", "--payload", "8000"], 1, "of memory"),
])
def test_a_case_that_cannot_run_is_refused_at_once(words, status, message):
    assert message in run("cairn", "bench", *words, status=status).stderr


def test_each_table_is_timed_beside_rte_hash():
    rows = bench("micro", "--entries", "2000")["rows"]
    beside = {row["group"] for row in rows if row["other"] == "rte_hash"}
    assert beside == {"store", "pit", "fib", "dead-nonces"}
    assert "decode an Interest" in run("cairn", "bench", "micro", "codec", "--entries=1k").stdout


def test_the_digest_is_timed_beside_libbloom():
    rows = bench("micro", "digest", "--entries", "20k")["rows"]
    assert [row["other"] for row in rows] == ["libbloom"] * 3
    assert 0.7 < float(rows[2]["note"].split("%")[0]) < 1.3


def test_strategies_are_measured_against_lce_and_lose_nothing():
    result = bench("--strategy", "lce,nbsc,pcls", "--traffic", "zipf", "--cache", "5k",
                   "--packets", "50k")
    assert [(case["strategy"], case["lost"]) for case in result["cases"]] == [
        ("lce", 0), ("nbsc", 0), ("pcls", 0)]
    assert [finding["kind"] for finding in result["findings"]] == ["strategy_cost"] * 2


def test_greedy_traffic_is_answered_and_compared_with_the_fib_s():
    result = bench("--traffic", "miss", "--greedy", "none,kleinberg", "--cache", "2000",
                   "--packets", "9k")
    by_fib, greedy = result["cases"]
    assert (greedy["name"], greedy["lost"]) == ("miss-100B-2k-1k-1w-greedy-kleinberg", 0)
    assert findings(result) == {"greedy_cost": pytest.approx(greedy["mpps"] / by_fib["mpps"])}


def test_data_that_was_fetched_by_coordinates_is_cached():
    (case,) = bench("--traffic", "zipf", "--greedy", "prefix-s", "--cache", "2000",
                    "--packets", "50k")["cases"]
    assert case["hit_ratio"] > 0.3 and case["lost"] == 0


def test_asf_is_measured_against_best_route_and_loses_nothing():
    result = bench("--forwarding", "best-route,asf", "--traffic", "miss", "--cache", "5k",
                   "--packets", "50k")
    assert [(case["forwarding"], case["lost"]) for case in result["cases"]] == [
        ("best-route", 0), ("asf", 0)]
    assert [finding["kind"] for finding in result["findings"]] == ["forwarding_cost"]

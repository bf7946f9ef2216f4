"""The simulator beside other programs and theory."""
import math

import pytest

from support import recorded, seeded


@pytest.mark.parametrize("strategy, eviction, cache, hits, hops", [
    ("none", "lru", 50, 0, 95033),
    ("lce", "lru", 50, 7540, 69651),
    ("lce", "lru", 200, 12248, 52478),
    ("lce", "fifo", 50, 7176, 71831),
    ("lcd", "lru", 50, 10007, 59513),
    ("lcd", "lru", 200, 13305, 49542),
    ("lcd", "fifo", 200, 13267, 49716),
])
def test_a_network_equals_icarus(sim, data, strategy, eviction, cache, hits, hops):
    run = sim(f"--origin r3 --warmup 5000 --sequential --strategy {strategy} "
              f"--eviction {eviction} --cache {cache}", "--topology", data / "expected/net40.txt",
              "--trace", data / "expected/net40-trace.csv")
    assert (run["requests"], run["unanswered"], run["hits"], run["hops"]) == (25000, 0, hits, hops)
    assert run["footprint_reduction"] == pytest.approx(1 - hops / 95033)


@pytest.mark.parametrize("strategy, eviction, cache",
                         [case for case in recorded.ICARUS if case[0] != "hash routing"])
def test_a_seeded_network_equals_icarus(sim, strategy, eviction, cache):
    hits, hops = recorded.ICARUS[strategy, eviction, cache]
    _, uncached_hops = recorded.ICARUS["none", "lru", 40]
    run = sim.replay_seeded(f"--strategy {strategy} --eviction {eviction} --cache {cache}")
    assert run["requests"] == seeded.NETWORK_REQUESTS - seeded.NETWORK_WARMUP
    assert (run["unanswered"], run["hits"], run["hops"]) == (0, hits, hops)
    assert run["footprint_reduction"] == pytest.approx(1 - hops / uncached_hops)


@pytest.mark.parametrize("eviction, miss_ratios, tolerance", [
    ("lru", [0.8378, 0.8038, 0.6328], 0.00005),
    ("fifo", [0.8473, 0.8042, 0.6343], 0.00005),
    ("sieve", [0.8288, 0.7886, 0.5658], 0.00005),
    ("s3fifo", [0.8303, 0.7498, 0.6184], 0.01),
])
def test_one_cache_equals_libcachesim(sim, data, eviction, miss_ratios, tolerance):
    runs = sim(f"--topology line:1 --sequential --eviction {eviction} --cache 500,5000,20000",
               "--trace", data / "data/traces/cloudPhysicsIO.txt")["runs"]
    assert [run["requests"] for run in runs] == [113872] * 3
    assert [1 - run["hit_ratio"] for run in runs] == pytest.approx(miss_ratios, abs=tolerance)


# S3-FIFO has variants, so its hits may differ by a share of the requests.
@pytest.mark.parametrize("eviction, share", [("lru", 0), ("fifo", 0), ("sieve", 0),
                                             ("s3fifo", 0.01)])
def test_one_cache_equals_libcachesim_on_a_seeded_trace(sim, eviction, share):
    sizes = ",".join(map(str, recorded.LIBCACHESIM_SIZES))
    runs = sim(f"--topology line:1 --sequential --eviction {eviction} --cache {sizes}",
               "--trace", seeded.write(sim.folder, seeded.block_trace))["runs"]
    assert {run["requests"] for run in runs} == {recorded.LIBCACHESIM_REQUESTS}
    assert [run["hits"] for run in runs] == pytest.approx(
        recorded.LIBCACHESIM_HITS[eviction], abs=share * recorded.LIBCACHESIM_REQUESTS)


def che_hit_ratio(weights, capacity):
    total = sum(weights)
    chances = [weight / total for weight in weights]
    low, high = 0, 1e7
    for _ in range(40):
        time = (low + high) / 2
        full = sum(-math.expm1(-chance * time) for chance in chances) > capacity
        low, high = (low, time) if full else (time, high)
    return sum(-chance * math.expm1(-chance * time) for chance in chances)


@pytest.mark.parametrize("law, weight", [
    ("--zipf 0.8", lambda rank: (rank + 1) ** -0.8),
    ("--zipf 1.2 --plateau 40", lambda rank: (rank + 41) ** -1.2),
    ("--weibull 0.5 --weibull-scale 400",
     lambda rank: math.exp(-math.sqrt(rank / 400)) - math.exp(-math.sqrt((rank + 1) / 400))),
])
def test_one_lru_cache_agrees_with_ches_approximation(sim, law, weight):
    run = sim(f"--topology line:1 {law} --objects 5000 --cache 300 --eviction lru "
              "--requests 155000 --warmup 5000")
    expected = che_hit_ratio([weight(rank) for rank in range(5000)], 300)
    assert run["hit_ratio"] == pytest.approx(expected, abs=0.004)


def test_a_link_queues_as_m_d_1(sim):
    # Each Data takes 10 ms, half of the time: Pollaczek and Khinchine give a mean wait of 5 ms.
    run = sim("--topology line:2 --delay 0 --origin 1 --client 0 --bandwidth 1Gbps --cache 0 "
              "--zipf 0 --objects 1e9 --object-size 1.25MB --rate 50 --requests 50000")
    assert run["mean_latency_ms"] == pytest.approx(15, abs=0.3)
    assert run["links"][0]["utilisation"] == pytest.approx(0.5, abs=0.01)

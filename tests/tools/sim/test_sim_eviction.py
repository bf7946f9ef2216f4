"""The default eviction policy in the whole simulator, beside LRU, SIEVE and S3-FIFO."""
import random
import subprocess
from pathlib import Path

import pytest

from support import recorded, seeded

PROJECT = Path(__file__).resolve().parents[3]
SLACK = 0.03


def shortfall(sim, words, *more):
    """How far the default's hit ratio is below the best of the three."""
    words = f"--topology line:1 --sequential {words}"
    rivals = sim(f"{words} --eviction lru,sieve,s3fifo", *more)["runs"]
    return max(run["hit_ratio"] for run in rivals) - sim(words, *more)["hit_ratio"]


# At 37,500 the trace has a loop that is just larger than the cache.
@pytest.mark.parametrize("cache", [500, 5000, 7000, 13400, 20000, 37500])
def test_the_default_is_near_the_best_on_cloudphysics(sim, data, cache):
    trace = data / "data/traces/cloudPhysicsIO.txt"
    assert shortfall(sim, f"--cache {cache}", "--trace", trace) <= SLACK


def test_the_default_is_near_libcachesims_best_on_a_seeded_trace(sim):
    sizes = ",".join(map(str, recorded.LIBCACHESIM_SIZES))
    runs = sim(f"--topology line:1 --sequential --cache {sizes}",
               "--trace", seeded.write(sim.folder, seeded.block_trace))["runs"]
    for run, *rivals in zip(runs, *recorded.LIBCACHESIM_HITS.values(), strict=True):
        assert max(rivals) - run["hits"] <= SLACK * recorded.LIBCACHESIM_REQUESTS


def test_the_default_keeps_new_files_in_a_store_of_bytes(sim):
    dice, rows = random.Random(1), []
    for file in range(12):
        rows += [f"/{file}/{part},{dice.choice([100, 1200, 8000])}" for part in range(200)] * 3
    sim.write("trace", "name,size", *rows)
    assert shortfall(sim, "--cache 2MB --trace trace") <= SLACK


def test_the_default_is_near_the_best_on_zipf_in_a_store_of_bytes(sim):
    assert shortfall(sim, "--cache 2MB --zipf 0.9 --objects 10000 --object-size 100..8000 "
                          "--requests 30000") <= SLACK


def test_the_study_prints_a_row_of_ratios_for_each_workload(sim):
    sim.write("mine", 1, 2, 1, 2)
    printed = subprocess.run([PROJECT / "scripts/eviction.py", "--cache", "50", "--cairn",
                              sim.program, "--trace", sim.folder / "mine", "--trace-cache", "2"],
                             env=sim.env, text=True, check=True, stdout=subprocess.PIPE).stdout
    header, _, *rows = [line.strip("| ").split(" | ") for line in printed.splitlines()]
    assert header[1] == "`tenure`" and len(rows) > 10
    assert all(len(row) == len(header) for row in rows)
    assert rows[-1] == ["mine, 2 packets"] + ["0.500"] * (len(header) - 1)

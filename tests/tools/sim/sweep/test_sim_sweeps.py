"""Sweeps: intervals, workers, journals and shards."""
import json
import shutil
import signal
import statistics
import subprocess
import time

import pytest

SWEEP = "--topology tree:2:3 --zipf 0.9 --requests 1000 --strategy lce,lcd --cache 10,40 --seeds 3"


def test_a_sweep_is_its_single_runs_with_intervals_whatever_the_jobs(sim):
    result = sim(f"{SWEEP} -j 3")
    assert result == sim(f"{SWEEP} -j 1")
    points = [(row["strategy"], row["cache"], row["runs"]) for row in result["summary"]]
    assert points == [("lce", 10, 3), ("lce", 40, 3), ("lcd", 10, 3), ("lcd", 40, 3)]
    ratios = [sim(f"--topology tree:2:3 --zipf 0.9 --requests 1000 --strategy lcd --cache 40 "
                  f"--seed {seed}")["hit_ratio"] for seed in (1, 2, 3)]
    last = result["summary"][-1]
    assert last["hit_ratio"] == pytest.approx(statistics.mean(ratios))
    assert last["hit_ratio_ci95"] == pytest.approx(4.3027 * statistics.stdev(ratios) / 3 ** 0.5)
    assert f"{last['hit_ratio']:.4f} ±{last['hit_ratio_ci95']:.4f}" in sim.run(SWEEP)


def has_two_runs(journal):
    try:
        return journal.read_bytes().count(b"\n") > 2
    except FileNotFoundError:
        return False


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_sweep_resumes_by_itself(sim, stop):
    flags = "--topology line:2 --zipf 1 --requests 5000 --seeds 60 -j 2"

    def journals():
        return list(sim.folder.glob("cache/cairn/*.jsonl"))

    for _ in range(10):  # on a busy machine the sweep may end before the signal comes
        with sim.start(flags) as process:
            while process.poll() is None and not any(map(has_two_runs, journals())):
                time.sleep(0.001)
            process.send_signal(stop)
            _, errors = process.communicate()
        if journals():
            break
    assert stop == signal.SIGKILL or "the same command resumes" in errors
    resumed = sim(flags)
    assert "resuming" in sim.stderr and not journals()
    assert resumed == sim(flags)


def test_a_journal_cut_in_a_line_keeps_its_whole_runs(sim):
    whole = sim(f"{SWEEP} --journal j -j 1")
    lines = (sim.folder / "j").read_text().splitlines(keepends=True)
    marked = json.dumps({**json.loads(lines[1]), "hits": -1}) + "\n"
    (sim.folder / "j").write_text(lines[0] + marked + lines[2] + lines[3][:50])
    resumed = sim(f"{SWEEP} --journal j")
    assert "2 of 12 runs are in the journal" in sim.stderr
    assert resumed["runs"][0]["hits"] == -1 and resumed["runs"][1:] == whole["runs"][1:]
    assert sim("merge j") == resumed


def test_another_file_is_never_taken_for_the_journal(sim):
    flags = "--topology line:2 --trace t --seeds 2 --journal"
    sim.write("t", 1, 2)
    sim(f"{flags} j")
    before = (sim.folder / "j").read_bytes()
    assert "another sweep" in sim.refusal(f"{flags} j --cache 3")
    sim.write("t", 1, 3)
    assert "another sweep" in sim.refusal(f"{flags} j")
    assert (sim.folder / "j").read_bytes() == before
    (sim.folder / "notes").write_text("precious")
    assert "is not a journal" in sim.refusal(f"{flags} notes")
    assert (sim.folder / "notes").read_text() == "precious"


def test_shards_from_gnu_parallel_merge_into_the_whole(sim):
    if not shutil.which("parallel"):
        pytest.skip("GNU parallel is not installed")
    command = [sim.program, "sim", *SWEEP.split(), "--shard", "{}/3", "--journal", "part{}"]
    subprocess.run(["parallel", "--halt", "now,fail=1", "-q", *command, ":::", "1", "2", "3"],
                   cwd=sim.folder, env={**sim.env, "HOME": str(sim.folder)}, check=True,
                   capture_output=True, timeout=120)
    assert sim("merge part3 part1 part2 part1") == sim(SWEEP)
    assert "4 of 12 runs are missing, from run 1" in sim.refusal("merge part1 part3")
    assert len(sim("merge part1 part3 --partial")["runs"]) == 8
    sim.run(f"{SWEEP} --shard 2/3 --journal other --warmup 1")
    assert "other is the journal of another sweep" in sim.refusal("merge part1 other part3")

import re
import subprocess

import pytest

from support.programs import PROJECT

BUSY = "--topology barabasi-albert:30:2 --origins 3 --zipf 0.8 --objects 500 --cache 8 --rate 3000"
SEARCHERS = "--requests 4000 --strategy nbsa,nbsc,breadcrumbs,cls,pcls --search-radius 2"


def test_overlapping_requests_are_all_answered_at_the_first_try(sim):
    for run in sim(f"{BUSY} {SEARCHERS} --retries 0")["runs"]:
        assert run["unanswered"] == run["detour_timeouts"] == 0 < run["detour_hits"]


def test_loss_and_a_failing_router_cost_no_answer(sim):
    troubles = "--loss 2% --fail-router 5@300ms..700ms --retries 12"
    for run in sim(f"{BUSY} {SEARCHERS} {troubles}")["runs"]:
        assert run["unanswered"] == 0 < run["detour_timeouts"]


def test_digest_messages_are_control_bytes_and_not_hops(sim):
    plain, searching = sim.replay("--strategy lce,nbsa", "0,a,/1", "5,a,/2")["runs"]
    assert plain["hops"] == searching["hops"] == 6
    assert plain["control_bytes"] == 0 and searching["control_bytes"] > 4 * 5 * 50


def test_digests_are_there_after_a_year_of_silence(sim):
    run = sim.replay("--strategy nbsa --router-cache b=0 --router-cache c=0",
                     "0,a,/1", "31536000,b,/1")
    assert run["detour_hits"] == 1 and run["control_bytes"] < 50_000


@pytest.mark.parametrize("study", ["pcls", "hectic"])
def test_the_papers_comparisons_run(sim, data, study):
    printed = subprocess.run([PROJECT / "scripts/papers.py", data / "data/topologies",
                              "--only", study, "--requests", "6000", "--cairn", sim.program],
                             env=sim.env, text=True, check=True, stdout=subprocess.PIPE).stdout
    # So short a run is enough for the first claim, on hits.
    verdicts = re.findall("^(holds|FAILS): ", printed, re.MULTILINE)
    assert len(verdicts) == 2 and verdicts[0] == "holds", printed


def test_no_papers_scenario_depends_on_the_default_eviction():
    scenarios = sorted((PROJECT / "configs/papers").glob("*.yaml"))
    assert scenarios
    assert [path.name for path in scenarios if "\neviction:" not in path.read_text()] == []

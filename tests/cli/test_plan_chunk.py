"""`cairn plan chunk`, and its plan in the simulator."""
import re

import pytest
from pytest import approx
from support.browser import drawn_page

VIDEO = "plan chunk --size 1GB --read-shape 0.7 --read-scale 0.3"


def cuts(plan):
    return {cut["name"]: cut for cut in plan["cuts"]}


@pytest.mark.parametrize("flag, text", [
    ("--ranges", "0,1\n0,1\n2,3\n0,1\n4,5\n0,1\n"),
    ("--ranges", "Log of 2024\nLast;First;Count\n0;0;4\n2;2;1\n4;4;1\n"),
    ("--ranges", "time,offset,length,requests\n9,0,1,4\n9,2,1,1\n9,4,1,1\n9,5,1,0\n"),
    ("--ranges", "bytes=0-0\nbytes=0-0,2-2\n0-0\nbytes=4-4, 0-0\n"),
    ("--ranges", "range\n0-0, 0-0\nbytes=0-0, 2-2\n4-4,0-0\n"),
    ("--ranges", "offset (kB),length [bytes],count\n0,1,4\n0.002,1,1\n4B,1,1\n"),
    ("--popularity", "offset (kB),views\n0,4\n.001,0\n.002,1\n.003,0\n.004,1\n.005,0\n"),
    ("--popularity", "4\n0\n1\n0\n1\n0\n"),
    ("--popularity", "offset;popularity\n0;40%\n1;0\n2;0,1\n3;0\n4;0,1\n5;0\n"),
])
def test_figure_8_1_chunks_distort_popularity(planner, flag, text):
    planner.write("reads", text)
    plan = planner(f"plan chunk {flag} reads --size 6 --chunks 2 --cut 2")
    assert plan["reads"]["popularity"] == approx([2 / 3, 0, 1 / 6, 0, 1 / 6, 0])
    given, best = cuts(plan)["given"], cuts(plan)["optimal"]
    seen = [row["byte_popularity"] for row in given["rows"] for _ in range(row["bytes"])]
    assert seen == approx([1 / 4, 1 / 4, 1 / 8, 1 / 8, 1 / 8, 1 / 8])
    # Six reads of six bytes fetch 10 in vain; with the first byte a chunk of its own, 8.
    assert (given["distance"], best["distance"]) == approx((10 / 36, 8 / 36))
    assert best["offsets"] == [0, 1]


def test_open_http_ranges_reach_to_the_end(planner):
    planner.write("reads", "range\nbytes=2-\nbytes=-1\nbytes=3-99\n")
    plan = planner("plan chunk --ranges reads --size 4")
    assert plan["reads"]["popularity"] == approx([0, 0, 1 / 3, 1])


def test_a_target_takes_the_fewest_chunks(planner):
    plan = planner(f"{VIDEO} --target 0.03")
    *_, before, last = plan["curve"]
    assert before["optimal"] > 0.03 >= last["optimal"] and plan["chunks"] == last["chunks"]
    curve = planner(f"{VIDEO} --chunks {plan['equal_chunks_for_target']}")["curve"]
    assert curve[-2]["equal"] > 0.03 >= curve[-1]["equal"] and len(curve) > plan["chunks"]


@pytest.mark.parametrize("flags, text, words", [
    ("--ranges f", "0,5\n9,3\n", "f:2: .* ends before it starts"),
    ("--ranges f", "start,end\n-1,3\n", "f:2: the start -1 is negative"),
    ("--ranges f", "0,2.000\n", "f:1: .* ambiguous"),
    ("--ranges f --size 8", "0,9\n", "f:1: byte 8 is past the end"),
    ("--ranges f", "bytes=5-\n", "f:1: .* needs the file's --size"),
    ("--ranges f", "start,stop\n", "f:1: the header needs"),
    ("--ranges f", "start,end\n0,1,000\n", "f:2: 3 fields where the header has 2"),
    ("--ranges f", "start (s),end (s)\n0,1\n", "f:1: the unit in .* is not a size"),
    ("--ranges f", "", "f: no byte of the file is read"),
    ("--ranges f", "0,18446744073709551615\n", "f:1: "),
    ("--ranges f --chunks 6", "0,5\n", "6 is more than the file's 5 blocks"),
    ("--ranges f --block 2 --target 0", "0,1\n0,4\n", "no cut .* gets below 0.125"),
    ("--ranges f --cut 3,2", "0,5\n", "--cut: 2 must be"),
    ("--popularity f", "0,5\n7,3\n7,1\n", "f:3: .* sort by offset"),
    ("--popularity f", "5\n-2\n", "f:2: the popularity -2 is negative"),
    ("--popularity f", "0\n0\n", "no byte of the file is read"),
    ("--read-shape 1", "", "needs the file's --size"),
    ("--read-shape 1 --size 1GB --block 1", "", "raise --block"),
    ("--ranges f --chunks 2 --target 0.1", "", "cannot go with"),
])
def test_bad_input_is_refused_by_name_and_line(planner, flags, text, words):
    planner.write("f", text)
    assert re.search(words, planner.refusal(f"plan chunk {flags}"))


def test_the_simulator_fetches_in_vain_what_the_plan_says(planner):
    planner.write("reads", "start,end,count\n0,10,5\n0,100,1\n60,65,3\n30,80,1\n")
    plan = planner("plan chunk --ranges reads --chunks 3 --cut 40 -o p.json")
    runs = planner("sim --chunk-plan p.json --topology line:1 --zipf 1 --cache 0 --requests 1500 "
                   "--warmup 0 --segment-size 1")["runs"]
    assert [run["chunking"] for run in runs] == list(cuts(plan))
    for run in runs:
        assert run["strategy"] == "hectic"
        overfetch = cuts(plan)[run["chunking"]]["overfetch"]
        assert 1 - run["footprint_reduction"] == approx(1 + overfetch, rel=0.06)


def test_chunks_beat_whole_objects_under_hectic(planner):
    planner.run(f"{VIDEO} --chunks 4 -o p.json")
    sim = "sim --chunk-plan p.json --topology line:3 --zipf 0.9 --objects 100 --cache 3"
    whole, equal, optimal = planner(f"{sim} --requests 1500 --segment-size 25MB")["summary"]
    assert whole["footprint_reduction"] < equal["footprint_reduction"]
    assert equal["footprint_reduction"] < optimal["footprint_reduction"]
    assert "no cut called 'given'" in planner.refusal(f"{sim} --chunking given")


def test_the_report_draws_itself_in_a_browser(planner):
    plan = planner(f"{VIDEO} -o r.html")
    page = drawn_page(planner.folder / "r.html")
    assert f"<td>{cuts(plan)['optimal']['offsets'][-1]:,}</td>" in page
    assert len(re.findall(r"<canvas [^>]*width=", page)) == 2 and "Drawn with Chart.js" in page

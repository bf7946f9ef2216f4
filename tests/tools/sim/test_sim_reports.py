"""What comes out: tables, CSV, comparisons and the HTML report."""
import csv
import io
import json
import re

import pytest
from support.browser import drawn_page

HOSTILE = ["=1+1", "</script><script>document.title='x'</script>", "<!--<img/src=x>\x1b[2J"]
FLAGS = "--topology map --zipf 1 --requests 500"


@pytest.fixture
def hostile(sim):
    sim.write("map", f"{HOSTILE[0]} {HOSTILE[1]} 1", f"{HOSTILE[1]} {HOSTILE[2]} 1")


def test_csv_and_files_hold_what_json_does(sim):
    flags = "--topology line:3 --zipf 1 --requests 500 --cache 5,9"
    printed = sim.run(f"{flags} --csv -o r.json -o r.csv")
    assert (sim.folder / "r.csv").read_text() == printed
    summary = json.loads((sim.folder / "r.json").read_text())["summary"]
    rows = list(csv.DictReader(io.StringIO(printed)))
    assert [float(row["hit_ratio"]) for row in rows] == [row["hit_ratio"] for row in summary]
    assert list(rows[0]) == list(summary[0]) and rows[0]["hit_ratio_ci95"] == ""
    for kind, count in ("runs", 4), ("routers", 12), ("links", 8):
        for form in "--csv", "":
            assert len(sim.run(f"{flags} --seeds 2 --rows {kind} {form}").splitlines()) == count + 1


def test_a_failed_run_leaves_the_old_output(sim):
    sim.write("r.json", "old")
    assert "-:2:" in sim.refusal("--topology line:1 --trace - -o r.json", stdin="1\n2,3\n")
    assert [path.read_text() for path in sim.folder.glob("r.json*")] == ["old\n"]


def test_names_stay_text_in_csv_and_tables(sim, hostile):
    rows = csv.DictReader(io.StringIO(sim.run(f"{FLAGS} --rows routers --csv")))
    assert [row["node"] for row in rows] == [
        "'=1+1", *(name.replace("\x1b", "\\x1b") for name in HOSTILE[1:])]
    assert "\\x1b[2J" in sim.run(f"{FLAGS} --rows routers")


def test_two_runs_are_compared_by_jaccard(sim):
    # lce leaves both names everywhere; lcd leaves /x at b and c, and /y at c.
    rows = "0,a,/x", "1,a,/x", "2,a,/y"
    sim.replay("--contents --strategy lce,lcd -o both.json", *rows)
    sim.replay("--contents --strategy lce -o lce.json", *rows)
    result = sim("compare both.json")
    assert (result["jaccard"], result["jaccard_any_router"]) == (0.5, 1)
    assert [router["jaccard"] for router in result["routers"]] == [0, 0.5, 1]
    assert sim("compare lce.json both.json --runs 0,1") == result
    assert "1.0000" in sim.run("compare lce.json lce.json")
    sim.replay("-o bare.json", *rows)
    assert "run it with --contents" in sim.refusal("compare lce.json bare.json")
    assert "choose with --runs" in sim.refusal("compare lce.json both.json")


def test_the_report_draws_itself_in_a_browser(sim, hostile):
    result = sim(f"{FLAGS} --strategy lce,lcd --cache 5,50 --seeds 2 -o r.html",
                 "--client", HOSTILE[1])
    page = drawn_page(sim.folder / "r.html")
    assert "<title>Cairn simulation of map</title>" in page
    assert "client: &lt;/script&gt;" in page and "<img/" not in page
    assert len(re.findall(r"<canvas [^>]*width=", page)) == 3
    row = result["summary"][-1]
    assert f"<td>{row['hit_ratio']:.4f} ± {row['hit_ratio_ci95']:.4f}</td>" in page
    assert "Drawn with Chart.js 3" in page  # the script's last step


def test_a_sweeps_table_has_columns_only_for_what_was_measured(sim):
    flags = "--topology line:3 --zipf 1 --requests 500 --cache 5,9"
    plain = sim.run(flags).splitlines()[0]
    assert "HIT RATIO" in plain and "HAND-OFF" not in plain and "MOBILE" not in plain
    assert "HAND-OFF DELAY" in sim.run(f"{flags} --mobile 1 --moves 1").splitlines()[0]

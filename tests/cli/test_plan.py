"""`cairn plan` for the controller's planners, as a user runs it."""
import json
import os
import re
import shlex
import subprocess

import pytest

from support import recorded, seeded
from support.programs import BUILD, PROJECT, run

KINDS = ["racp", "cphr", "fin", "optimal"]
SMALL = "--topology tree:2:3 --zipf 0.8 --objects 60 --variety 0.5 --cache 4 --exact-limit 0"


@pytest.fixture
def plan(tmp_path):
    def plan_json(words, *more):
        if not words.startswith("optimal"):
            words = words.replace("--exact-limit 0", "")
        done = run("cairn", "plan", *words.split(), *more, "--json", cwd=tmp_path)
        return json.loads(done.stdout)

    return plan_json


@pytest.mark.parametrize("kind", ["coordination", *KINDS])
def test_the_example_in_the_help_runs(kind):
    example = shlex.split(run("cairn", "plan", kind, "--help").stdout.splitlines()[-1])
    assert "origin_share" in run(*example).stdout


def test_coordination_from_flags_and_from_a_map_agree(plan):
    given = plan("coordination --routers 20 --cache 1000 --objects 1000000 --zipf 0.8 --gamma 5")
    assert (given["coordinated"], given["level"]) == (937, 0.937)
    assert given["origin_load_reduction"] == pytest.approx(0.2677, abs=5e-5)
    mapped = plan("coordination --topology line:20 --cache 1000 --objects 1M --zipf 0.8 --gamma 5")
    assert (mapped["coordinated"], mapped["peer_latency"], mapped["unit_cost"]) == (937, 7, 19)
    sized = plan("coordination --topology line:5 --cache 1GB --object-size 1MB..9MB --objects 1M "
                 "--zipf 0.8")
    assert sized["cache"] == 200
    drawn = plan("coordination --topology line:20 --objects 5000 --zipf 0.8 --requests 100k")
    assert drawn["zipf"] == pytest.approx(0.8, abs=0.01) and drawn["zipf"] != 0.8


def test_racp_equals_scipys_assignment_solver(plan, data):
    result = plan("racp --cache 100 --coordinated 60 --demand", data / "expected/demand14.csv")
    assert result["local_requests"] == 3999661 and len(result["popular"]) == 40
    assert [len(names) for names in result["placement"].values()] == [60] * 14
    assert len({name for names in result["placement"].values() for name in names}) == 840


@pytest.mark.parametrize("cache, coordinated", recorded.SCIPY_ASSIGNMENT)
def test_racp_equals_scipy_on_seeded_demand(plan, tmp_path, cache, coordinated):
    result = plan(f"racp --cache {cache} --coordinated {coordinated} --demand",
                  seeded.write(tmp_path, seeded.demand_table))
    assert result["local_requests"] == recorded.SCIPY_ASSIGNMENT[cache, coordinated]
    assert len(result["popular"]) == cache - coordinated
    shares = list(result["placement"].values())
    assert [len(names) for names in shares] == [coordinated] * seeded.DEMAND_ROUTERS
    assert len(set().union(*shares)) == coordinated * seeded.DEMAND_ROUTERS


def test_a_table_in_any_dress_and_a_trace_give_one_plan(plan, tmp_path):
    (tmp_path / "plain").write_text("a,/x,1\na,/y,2\nb,/x,1\nb,/x,2\n")
    (tmp_path / "dressed").write_text("Demand\r\n\r\nRequests;Name;Node\r\n1;/x;a\r\n2,0;/y;a\r\n"
                                      "3;/x;b\r\n", "utf-16")
    (tmp_path / "trace").write_text("0,a,/x\n1,a,/y\n2,a,/y\n3,b,/x\n4,b,/x\n5,b,/x\n")
    first, *others = (plan(f"racp --cache 1 --coordinated 1 --directories {source}")
                      for source in ("--demand plain", "--demand dressed", "--trace trace"))
    assert first["placement"] == {"a": ["/y"], "b": ["/x"]} and others == [first, first]
    assert first["directories"] == {"a": {"/x": "b"}, "b": {"/y": "a"}}


def test_sizes_count_where_the_cache_is_in_bytes_and_prefixes_choose_origins(plan, tmp_path):
    (tmp_path / "d").write_text("node,name,requests,size\n0,/v/a,5,3MB\n0,/video/b,4,2MB\n")
    words = "optimal --topology line:3 --demand d --origin /v=0 --origin 2 --origin-cost 1"
    result = plan(f"{words} --cache 0B --router-cache 0=3MB --segment-size 0")
    assert result["placement"]["0"] == ["/video/b"] and result["cost"] == 15e6


@pytest.mark.parametrize("kind", ["racp", "optimal"])
def test_a_file_larger_than_a_cache_is_planned_in_pieces_that_stay(plan, tmp_path, kind):
    (tmp_path / "d").write_text("0,/film,2,48MB\n1,/film,1,48MB\n2,/film,2,48MB\n")
    words = f"{kind} --topology line:3 --demand d --cache 32MiB --directories"
    assert plan(f"{words} --segment-size 0")["forecast"]["origin_share"] == 1
    first = plan(words)
    [film] = first["spread"]
    assert (film["name"], first["forecast"]["origin_share"]) == ("/film", 0)
    assert set().union(*film["placement"].values()) == set(range(film["pieces"]))
    assert all(piece in film["placement"][holder] for holders in film["directories"].values()
               for piece, holder in enumerate(holders) if holder)
    (tmp_path / "previous").write_text(json.dumps(first))
    assert plan(f"{words} --previous previous")["moved"] == 0 < first["moved"]

    film["placement"]["1"] = [film["pieces"]]
    (tmp_path / "previous").write_text(json.dumps(first))
    refused = run("cairn", "plan", *words.split(), "--previous", "previous", status=2, cwd=tmp_path)
    assert "the pieces of '/film' go from 0 to 63" in refused.stderr


@pytest.mark.parametrize("kind", ["racp", "fin", "optimal"])
def test_pieces_raise_the_byte_hit_ratio_of_files_near_the_size_of_a_cache(plan, kind):
    words = f"{kind} --topology tree:2:3 --zipf 0.8 --objects 60 --object-size 1MB..60MB"
    whole, cut = (plan(f"{words} --cache 32MiB --exact-limit 0 --segment-size {size}")["forecast"]
                  for size in (0, 8000))
    assert cut["byte_hit_ratio"] > 1.2 * whole["byte_hit_ratio"]


def test_a_plan_shows_only_fetches_within_reach_and_warns_of_late_misses(plan):
    words = "--topology line:9 --origin 0 --zipf 0.8 --objects 100 --cache 2 --reach 4ms"
    directories = plan(f"racp {words} --coordinated 2 --directories")["directories"]
    assert {abs(int(node) - int(holder)) for node, rows in directories.items()
            for holder in rows.values()} == {1, 2}
    late = plan(f"cphr {words}")
    assert late["late_share"] > 0.1 and "raise it and fetch_timeout" in late["reason"]
    assert plan(f"cphr {words}".replace("4ms", "1s"))["late_share"] == 0


def test_a_title_and_the_coordinated_share_take_units(plan, tmp_path):
    (tmp_path / "d").write_text("node,name,requests,Size (MB)\na,/x,5,1.5\nb,/y,4,500kB\n")
    result = plan("racp --demand d --cache 2MB --coordinated 1MB --segment-size 0")
    assert (result["popular"], result["level"]) == (["/y"], 0.5)


def test_a_law_has_clients_wherever_an_origin_is(plan, tmp_path):
    (tmp_path / "map").write_text("a b 1\nc d 1\ne f 1\n")
    result = plan("fin --topology map --origin a --origin c --zipf 1 --objects 9 --cache 1")
    assert [row["node"] for row in result["utilities"]] == list("abcd")


@pytest.mark.parametrize("kind", KINDS)
def test_a_plan_given_back_stays(plan, tmp_path, kind):
    first = plan(f"{kind} {SMALL}")
    (tmp_path / "old.json").write_text(json.dumps(first))
    assert first["moved"] > 0 == plan(f"{kind} {SMALL} --previous old.json")["moved"]


@pytest.mark.parametrize("words, text, message", [
    ("racp --demand f", "node,name,requests\na,/x,-1\n", "f:2: the count of requests -1 is neg"),
    ("racp --demand f", "node,name,hits\na,/x,1\n", "f:1: the header has no 'requests' column"),
    ("racp --demand f", "node,name,requests\n", "f has no rows"),
    ("racp --demand f", "a,/x,1,5\nb,/x,1,6\n", "f:2: '/x' has 6 bytes here and 5 above"),
    ("fin --topology line:2 --demand f", "7,/x,1\n", "f:1: unknown node '7'"),
    ("fin --topology line:2 --demand f --origin /a=0", "0,/ab,1\n", "no --origin has a prefix"),
    ("fin --demand f", "a,/x,1\n", "--topology is missing"),
    ("racp --demand f --zipf 1", "", "one of --demand, --trace, --zipf and --weibull"),
    ("racp --topology line:99 --zipf 1 --objects 9M", "", "limit of 120,000,000 rows"),
    ("cphr --topology line:2 --zipf 1 --previous f", "{}", "f: this is not a plan of version 1"),
    ("coordination --routers 5 --zipf 1", "", "--objects is missing"),
    ("coordination --routers 5 --origin-delay 1s", "", "cannot go with"),
    ("racp --demand f --cache 1GB --coordinated 60", "", "--coordinated: give the size in bytes"),
    ("racp --demand f", "node,name,requests,size (frames)\n", "f:1: the unit in 'size (frames)'"),
    ("cphr --topology line:2 --zipf 1 --origin /o=0 --origin /o=1", "", "'/o' is given twice"),
    ("racp --topology line:4097 --zipf 1", "", "routers: 4,097 is over racp's limit of 4,096"),
    ("cphr --topology line:8192 --zipf 1 --origin 0 --origin 1 --origin 2", "",
     "egresses times routers squared: 201,326,592 is over"),
])
def test_bad_input_names_its_cause(tmp_path, words, text, message):
    (tmp_path / "f").write_text(text)
    done = run("cairn", "plan", *words.split(), status=2, cwd=tmp_path)
    assert message in done.stderr and not done.stdout


@pytest.mark.parametrize("study, claims", [("cphr", 1), ("racp", 2), ("fin", 2),
                                           ("hectic-optimum", 4)])
def test_the_papers_comparisons_run(data, tmp_path, study, claims):
    printed = subprocess.run([PROJECT / "scripts/papers.py", data / "data/topologies", "--only",
                              study, "--requests", "1000", "--cairn", BUILD / "cairn"],
                             env={**os.environ, "XDG_CACHE_HOME": str(tmp_path)}, text=True,
                             check=True, stdout=subprocess.PIPE).stdout
    assert len(re.findall("^(holds|FAILS): ", printed, re.MULTILINE)) == claims, printed

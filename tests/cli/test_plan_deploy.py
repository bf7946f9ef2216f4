"""`cairn plan deploy`, and its plan in the simulator."""
import json
import re

import pytest
from pytest import approx
from support.browser import drawn_page

# Figures 2 and 3 of Zhai et al.: a cache answers half of what it sees.
FIGURE = ("plan deploy --topology map --matrix matrix --cost traffic --objects 2 --zipf 0 "
          "--object-size 1GB --cache 1")
TREE = "plan deploy --topology tree:2:4"


@pytest.fixture
def figure(planner):
    planner.write("map", "1 2\n2 3\n2 4\n")
    planner.write("matrix", "from,to,traffic\n4,1,400\n4,3,600\n")
    return planner


def loads(plan, key="after_mbps"):
    return [link[key] for link in plan["links"]]


@pytest.mark.parametrize("unit", ["segment", "object"])
def test_figure_2_a_cache_on_link_3_saves_500(figure, unit):
    plan = figure(f"{FIGURE} --unit {unit} --place 2:4")
    assert loads(plan, "before_mbps") == [400, 600, 1000]
    assert loads(plan) == approx([400, 600, 500])
    assert plan["picks"][0]["gain"] == approx(500)


@pytest.mark.parametrize("unit", ["segment", "object"])
def test_figure_3_a_cache_at_node_1_saves_400(figure, unit):
    plan = figure(f"{FIGURE} --unit {unit} --place 1")
    assert loads(plan) == approx([200, 600, 800])
    assert plan["picks"][0]["gain"] == approx(400)


def test_the_planner_finds_better_places_than_the_figures(figure):
    picks = figure(f"{FIGURE} -k 2 --mode node")["picks"]
    assert [(pick["node"], pick["gain"]) for pick in picks] == [("3", approx(600)),
                                                                ("1", approx(400))]
    pick, = figure(f"{FIGURE} -k 1 --mode link")["picks"]
    assert (pick["node"], pick["link_to"], pick["gain"]) == ("3", "2", approx(600))


def test_caches_that_are_there_stay_and_others_go_round_them(figure):
    plan = figure(f"{FIGURE} --place 3 --place 1=2GB -k 1")
    assert [(pick["node"], pick["bytes"]) for pick in plan["picks"][:2]] == [("3", 10**9),
                                                                             ("1", 2 * 10**9)]
    assert plan["after"]["cost"] == approx(0)


def test_utilisation_weighs_links_by_the_maps_bandwidth(figure):
    figure.write("map", "1 2 1 250Mbps\n2 3 1 10Gbps\n2 4 1 10Gbps\n")
    plan = figure(FIGURE.replace("traffic", "utilisation") + " -k 1 --mode node")
    assert plan["picks"][0]["node"] == "1"
    assert plan["before"]["cost"] == approx((0.8 + 0.03 + 0.05) / 3)
    assumed = figure(f"{FIGURE} -k 1 --ignore-bandwidths")
    assert all(0.5 <= full <= 0.7 for full in loads(assumed, "utilisation_before"))


def test_gains_add_up_to_the_links_loads_and_each_method_is_no_worse(planner):
    costs = []
    for method in "greedy", "swap", "exact":
        plan = planner(f"{TREE} --caches 1,3 --cache 100GB,20GB --cost traffic --method {method}")
        assert sorted(pick["bytes"] for pick in plan["picks"]) == [2e10] * 3 + [1e11]
        saved = sum(loads(plan, "before_mbps")) - sum(loads(plan))
        assert sum(pick["gain"] for pick in plan["picks"]) == approx(saved)
        assert plan["proven_best"] == (method == "exact")
        costs.append(round(plan["after"]["cost"], 5))
    assert costs == sorted(costs, reverse=True)


def test_what_is_cut_short_says_so(planner):
    done = planner.run(f"{TREE} -k 6 --method exact --max-trials 10 --max-rounds 1 --json")
    plan = json.loads(done.stdout)
    assert (plan["proven_best"], plan["contents"]) == (False, "unsettled")
    assert "--max-trials" in done.stderr and "--max-rounds" in done.stderr


@pytest.mark.parametrize("text", [
    "4 1 400\n4 3 600\n",
    "Traffic 2024\n\nGbps;To;From\r\n0,4;1;4\r\n0,6;3;4\r\n",
    "source,target,note,Rate (kb/s)\n4,1,a,400000\n4,3,b,0.6Gbps\n1,1,c,5\n",
    ",1,2,3,4\n1,-,0,,\n4,400,0,600,0\n",
    "from,to,Traffic in Gb/s\n4,1,0.4\n4,3,0.6\n3,2,1e-320\n",
    "Gbps,1,2,3\n4,0.4,0,0.6\n",
    "sender\t3\t2\t1\n4\t600\t0\t400\n",
])
def test_matrices_as_people_write_them_read_alike(figure, text):
    figure.write("matrix", text)
    assert loads(figure(f"{FIGURE} -k 1"), "before_mbps") == approx([400, 600, 1000])


@pytest.mark.parametrize("text, words", [
    ("4,1,400\n4,9,5\n", "matrix:2: .*'9'"),
    ("9,1,400\n4,3,5\n", "matrix:1: .*'9'"),
    (",1,9\n4,5,5\n", "matrix:1: .*'9'"),
    ("from,to,traffic\n4,1,-3\n", "matrix:2: from '4' to '1': the traffic -3 is negative"),
    ("4,1,400\n\n4,1,5\n", "matrix:3: .* also on line 1"),
    ("4,1,nan\n", "matrix:1: .*'nan' is not a rate"),
    ("4;1;1.234\n", "matrix:1: .* ambiguous"),
    ("4,1\n", "matrix:1: .* is missing"),
    ("4,1,5\n4,3,1,200\n", "matrix:2: 4 fields"),
    ("4,5,1\n", "matrix:1: no links join '4' and '5'"),
    ("4,1,0\n", "matrix has no traffic"),
    ("4,1,1e-9\n", "matrix has no traffic"),
])
def test_a_bad_matrix_is_refused_by_name_and_line(figure, text, words):
    figure.write("map", "1 2\n2 3\n2 4\n5 6\n")
    figure.write("matrix", text)
    assert re.search(words, figure.refusal(f"{FIGURE} -k 1"))


@pytest.mark.parametrize("flags, words", [
    ("-k 11", "11 is more than the 10 places"),
    ("-k 5 --mode node", "5 is more than the 4 places"),
    ("-k 4 --mode node --place 1", "4 is more than the 3 places"),
    ("", "--caches is missing"),
    ("-k 1,2", "as many numbers as sizes"),
    ("-k 2 --method capacities", "add --mode node"),
    ("--place 1:3", "no link joins '1' and '3'"),
    ("--place 1 --place 1", "given twice"),
    ("-k 1 --traffic 5", "cannot go with --matrix"),
    ("-k 1 -o plan.txt", "must end in .json, .csv or .html"),
])
def test_bad_flags_are_refused(figure, flags, words):
    assert words in figure.refusal(f"{FIGURE} {flags}")


def test_the_simulator_carries_the_figures_loads(figure):
    for place, expected in ("2:4", [400, 600, 500]), ("1", [200, 600, 800]):
        figure.run(f"{FIGURE} --place {place} -o plan.json")
        run = figure("sim --plan plan.json --requests 8000 --segment-size 1GB")
        assert loads(run, "planned_mbps") == approx(expected)
        assert loads(run, "simulated_mbps") == approx(expected, rel=0.08)


def test_simulated_loads_agree_with_the_plan_and_not_without_its_caches(planner):
    plan = planner(f"{TREE} -k 6 --place 0 --place 14 --objects 200 --cache 20 "
                   "--object-size 1MB --routes hops -o p.json")
    assert {pick["kind"] for pick in plan["picks"]} == {"node", "link"}
    bound, none = planner("sim --plan p.json --strategy bound,none --requests 60000 "
                          "--segment-size 1MB")["runs"]
    # In a store of 20, the place of the newest entry alone is 5%.
    assert bound["unanswered"] == 0 and bound["plan_error"] < 0.1 < 0.2 < none["plan_error"]
    assert loads(none, "simulated_mbps") == approx(loads(plan, "before_mbps"), rel=0.2)


def test_a_plan_that_does_not_fit_is_refused(figure):
    plan = figure(f"{FIGURE} -k 1 -o plan.json")
    assert "a map of 3 links" in figure.refusal("sim --plan plan.json --topology line:3")
    assert "--cache: cannot go with --plan" in figure.refusal("sim --plan plan.json --cache 5")
    assert "places content itself" in figure.refusal("sim --plan plan.json --strategy racp")
    plan["routers"][0]["node"] = "9"
    figure.write("edited.json", json.dumps(plan, indent=1))
    assert re.search(r"edited.json:\d+: .*'9'", figure.refusal("sim --plan edited.json"))
    figure.write("later.json", json.dumps({**plan, "version": 2}))
    assert "up to version 1" in figure.refusal("sim --plan later.json")
    assert "not a cairn-chunking" in figure.refusal("sim --chunk-plan plan.json")


def test_names_stay_text_in_the_report_and_the_csv(planner):
    planner.write("map", "=1+1 </script><img/src=x>\n=1+1 c\nc d\n")
    planner.run("plan deploy --topology map -k 4 --mode node -o r.html -o r.csv")
    assert "\"'=1+1\"" in (planner.folder / "r.csv").read_text()
    page = drawn_page(planner.folder / "r.html")
    assert "&lt;/script&gt;&lt;img/src=x&gt;: its clients" in page and "<img/" not in page
    assert len(re.findall(r"<canvas [^>]*width=", page)) == 2
    assert "Drawn with Chart.js 3" in page  # the script's last step

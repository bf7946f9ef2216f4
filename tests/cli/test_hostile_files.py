"""Small inputs take little memory, and the names in them cannot steer a terminal."""
import gzip
import json
import re

import pytest

from support.programs import BUILD

MIB = 1 << 20
GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{}<graph>{}</graph></graphml>'
CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f]")


@pytest.fixture
def small():
    """Runs in 300 MiB of address space, which AddressSanitizer cannot."""
    sanitized = b"__asan_init" in (BUILD / "cairn").read_bytes()
    return () if sanitized else ("prlimit", f"--as={300 * MIB}")


def each(pattern, count):
    return "".join(pattern.format(number) for number in range(count))


def packed(start, part, count):
    return gzip.compress(start + part * count, 6)


APPLY = "policy apply f --socket none.sock"
SIM = "sim --topology line:4100 --zipf 1 "
REFUSED = {
    "aliases of aliases": (
        APPLY, "aliases (*name)",
        lambda: "version: 1\ndirectory:\n- &d {router: 2, objects: [&o /a" + ",*o" * 5000 + "]}\n"
        + "- *d\n" * 5000),
    "aliases of a long text": (
        APPLY, "aliases (*name) stand for over 4 MiB",
        lambda: "version: 1\nplaced: [&o /" + "a" * 8000 + ",*o" * 50000 + "]"),
    "tag directives": (
        APPLY, "%TAG directives", lambda: each("%TAG !t{}! x\n", 1000) + "---\nversion: 1"),
    "packed YAML": (APPLY, "gunzip it first", lambda: packed(b"placed: [", b"0,", 8 * MIB)),
    "packed results": ("sim compare f", "gunzip it first", lambda: packed(b"[", b"{},", 4 * MIB)),
    "long lines of a trace": (
        "sim --topology line:2 --trace f", "f:1: the line is longer than 1 MiB",
        lambda: packed(b"", b"1", 16 * MIB)),
    "egresses of a plan": (
        "plan cphr --topology line:3 --zipf 1 --objects 9 --previous f", "2000 egresses",
        lambda: json.dumps({"version": 1,
                            "egresses": [{"sets": [[]], "set_of_partition": [0]}] * 2000})),
    "settings of a journal's run": (
        "sim merge f --rows routers", "f:2: not a run",
        lambda: '{"format":"cairn-sim-journal","version":1,"run_count":1}\n' + json.dumps(
            {"run": 0, "strategy": "x" * 50000, "routers": [{"node": "a"}] * 20000}) + "\n"),
    "no journal": ("sim merge /dev/zero", "is not a journal", str),
    "objects of a law": (
        "plan fin --topology line:100 --zipf 1 --objects 20M --client 1", "times objects", str),
    "names that would be drawn": (
        "plan racp --topology line:3 --zipf 0.5 --objects 1000M --requests 100M", "names", str),
    "objects of a trace": (
        "plan fin --topology line:8000 --trace f", "f:31251: routers times objects",
        lambda: each("{}\n", 40000)),
    "routers of a planned run": (SIM + "--strategy racp", "racp's limit of 4,096", str),
    "the last router's cache": (SIM + "--router-cache 4099=600000000", "over the limit", str),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_refusal_comes_before_the_memory_is_taken(planner, small, case):
    words, reason, make = REFUSED[case]
    content = make()
    (planner.folder / "f").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert reason in planner.run(words, status=2, under=small).stderr


def test_aliases_within_the_limit_are_read(planner):
    planner.write("f", "topology: line:3\nzipf: 1\nrequests: &n 300\nobjects: *n\n")
    assert planner("sim f")["scenario"]["objects"] == "300"


@pytest.mark.parametrize("text", [
    lambda: "graph [" + each("node [ id {0} k{0} 1 ]\n", 8000) + "]",
    lambda: GRAPHML.format(
        each('<key id="k{0}" for="node" attr.name="k{0}" attr.type="string"/>', 8000),
        each('<node id="{}"/>', 8000))], ids=["gml", "graphml"])
def test_a_map_may_have_a_key_for_each_node(planner, small, text):
    planner.write("f", text())
    assert json.loads(planner.run("topology f --json", under=small).stdout)["nodes"] == 8000


def test_a_map_that_memory_cannot_hold_is_no_fault_of_the_file(planner, small):
    if not small:
        pytest.skip("AddressSanitizer cannot run under a limit on memory")
    planner.write("f", "graph [" + each('node [ id {0} label "n{0}" ]\n', 100000) + "]")
    done = planner.run("topology f", status=1, under=("prlimit", f"--data={40 * MIB}"))
    assert "f: out of memory" in done.stderr and done.stdout == ""


def test_repeated_rows_of_demand_add_up(planner):
    planner.write("f", "node,name,requests\n" + "a,/x,1\nb,/x,1\na,/y,3\n" * 1000)
    planner.write("sums", "node,name,requests\na,/x,1000\nb,/x,1000\na,/y,3000\n")
    assert planner("plan racp --demand f --cache 1") == planner("plan racp --demand sums --cache 1")


@pytest.mark.parametrize("words", [
    "topology f --nodes --links",
    "topology f --nodes --json",
    "sim --topology f --zipf 1 --requests 50 --rows routers",
    "sim --topology f --zipf 1 --requests 50 --rows routers --csv",
    "sim --topology f --zipf 1 --requests 50 --rows links --csv",
    "sim --topology f --zipf 1 --requests 50 --json",
    "plan racp --topology f --zipf 1 --objects 20 --cache 2",
    "plan embed --topology f --root x\x1b[2J\x07\x7f\x9b",
])
def test_control_characters_in_a_name_reach_no_output(planner, words):
    planner.write("f", "x\x1b[2J\x07\x7f\x9b,b,1\nb,c,1\n")
    done = planner.run(words)
    assert "[2J" in done.stdout
    assert not CONTROLS.search(done.stdout + done.stderr)
    if "--json" in words:
        assert json.dumps("x\x1b[2J\x07\x7f\x9b") in json.dumps(json.loads(done.stdout))

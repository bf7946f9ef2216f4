import json

import pytest

from support.programs import run


def embed(words, **options):
    return run("cairn", "plan", "embed", *words.split(), **options)


def test_the_report_lists_coordinates_loads_and_hosts():
    words = "--topology tree:2:3 --routers --locate /bob --names 7000"
    report = json.loads(embed(words + " --json").stdout)
    rows = {row["node"]: row for row in report["router_list"]}
    assert (report["root"], report["stretch"]) == ("0", 1)
    assert report["pairs"] == report["delivered"] == 42
    assert [rows[node]["coordinate"] for node in "0126"] == ["@", "@0", "@1", "@1.1"]
    assert [row["key_share"] for row in rows.values()] == pytest.approx([1 / 7] * 7)
    assert sum(row["traffic"] for row in rows.values()) == pytest.approx(report["query_hops"] + 1)
    host, = report["located"]
    assert host["coordinate"] == rows[host["node"]]["coordinate"]
    assert "delivered  42 of 42 pairs\n" in embed(words).stdout


def test_five_pairings_are_compared():
    words = "--topology barabasi-albert:60:2 --compare --names 6000"
    rows = json.loads(embed(words + " --json").stdout)["embeddings"]
    loads = {(row["embedding"], row["keys"]): row["max_storage_over_mean"] for row in rows}
    assert len(loads) == len(embed(words).stdout.splitlines()) - 1 == 5
    assert loads["prefix-s", "topology-aware"] < 2 < loads["prefix-s", "plain"]
    assert max(loads, key=loads.get) == ("kleinberg", "plain")


@pytest.mark.parametrize("words, message", [
    ("line:3 --embedding kleinberg --keys topology-aware", "kleinberg takes plain keys"),
    ("line:3 --root nowhere", "root: "),
    ("line:3 --compare --keys plain", "leave out --keys"),
    ("line:4098 --tree breadth-first --root 0", "4,097 links deep, over the limit of 4,096"),
])
def test_what_cannot_be_embedded_is_refused(words, message):
    assert message in embed("--topology " + words, status=2).stderr

import itertools
import json
import subprocess
import types

from support.generator import PATIENT, cairn, free_uri, router_on_two_cables, uri_of
from support.programs import BUILD, PATIENCE, run

# So slow, and so far below any queue's size, that even a loaded host drops nothing.
GENTLE = "--objects 100 --trial 200ms --confirm 0 --min-rate 500 --max-rate 1000 --resolution 50"


def test_hits_and_misses_over_veth(wiring):
    router, flags = router_on_two_cables(wiring)
    words = f"bench ndr {flags} {GENTLE} --payload 100,3000 {PATIENT} --json".split()
    done = subprocess.run([*wiring.namespace.under, BUILD / "cairn", *words], text=True,
                          capture_output=True, timeout=4 * PATIENCE)
    assert done.stdout, done.stderr
    rows = json.loads(done.stdout)["results"]
    # A host that stalls the generator may leave a search without a rate, and must say so.
    assert done.returncode == any(row["rate"] == 0 for row in rows)
    assert [(row["traffic"], row["payload"]) for row in rows] == [
        ("hit", 100), ("miss", 100), ("hit", 3000), ("miss", 3000)]
    for row in rows:
        assert (row["rate"], row["limit"]) == (1000, "max_rate") or row["limit"] == "generator"
        for trial in row["trials"]:
            assert trial["sent"] > 0 == trial["lost"]
            assert trial["hit_ratio"] == (row["traffic"] == "hit")
    assert router.status("cache.hits") >= rows[0]["trials"][0]["sent"] and router.drops() == {}


def test_a_router_that_always_drops_has_no_rate(relay):
    numbers, listen = itertools.count(1), free_uri()
    lossy = relay(listen, lambda packet: [] if next(numbers) % 21 == 0 else None)
    result = cairn(f"bench ndr --listen {listen} --remote {lossy.uri} --traffic miss {GENTLE} "
                   "--lifetime 500ms", status=1)
    row, = result["results"]
    assert (row["rate"], row["limit"]) == (0, "router") and "no rate passed" in result["stderr"]
    assert [trial["rate"] for trial in row["trials"]] == [1000, 500]


def test_a_rate_beyond_the_generator_is_blamed_on_it():
    listen = free_uri()
    table = run("cairn", *f"bench ndr --listen {listen} --remote {listen} --traffic miss "
                f"--min-rate 1e9 --max-rate 1e9 --trial 50ms {PATIENT}".split(), status=1).stdout
    assert table.splitlines()[1].split()[-1] == "generator" and "may be faster" in table


def test_hits_that_miss_are_refused(start):
    listen = free_uri()
    router = start({"origin": types.SimpleNamespace(uri=listen)}, cache={"strategy": "none"})
    result = cairn(f"bench ndr --listen {listen} --remote {uri_of(router)} --traffic hit {GENTLE} "
                   f"{PATIENT}", status=1)
    assert "only 0.0% of the Interests hit" in result["stderr"]


def test_a_dead_router_is_named():
    result = cairn(f"bench ndr --listen {free_uri()} --remote {free_uri()} --lifetime 50ms",
                   status=1)
    assert "nothing listens at" in result["stderr"]

import json
import os

import pytest

from support import ndn
from support.programs import run

COMMANDS = ["status", "face list", "face add", "face remove", "face down", "face up", "route list",
            "route add", "route remove", "route load", "cache list", "cache erase", "policy list",
            "policy set", "policy unset"]


@pytest.fixture
def producer(udp):
    return udp()


@pytest.fixture
def router(start, producer):
    return start({"east": producer}, workers=2)


def rows(done):
    return [line.split() for line in done.stdout.splitlines()[1:]]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_that_needs_only_a_router(command, folder):
    usage, example = run("cairn", *command.split(), "--help").stdout.split("Example:\n")
    assert usage.startswith(f"usage: cairn {command}") and "--json" in usage
    (folder / "routes.yaml").write_text("[]")
    done = run(*example.split(), status=1, cwd=folder,
               env={**os.environ, "CAIRN_SOCKET": "absent.sock"})
    assert done.stdout == "" and "cannot reach a router at" in done.stderr


def test_help_may_come_first():
    assert run("cairn", "help", "face", "add").stdout.startswith("usage: cairn face add NAME")
    assert run("cairn", "help").stdout.startswith("usage: cairn COMMAND")


def test_mistakes_exit_with_2_and_change_nothing(router, producer):
    before = router.faces(), router.json("route"), router.json("policy")
    for words, message in [
        ("face ad", "did you mean 'add'"),
        ("control status", "this is a router"),
        ("face add west", "REMOTE is missing"),
        ("face add west 127.0.0.1", "is not an address such as"),
        ("face add east udp://127.0.0.1:1", "a face named 'east' already"),
        (f"face add west {producer.uri}", "face 'east' has this remote already"),
        ("face add west ether://02:00:00:00:00:02 --port p0", "unknown port 'p0'"),
        ("face add west udp://127.0.0.1:1 --listener udp://127.0.0.1:2", "does not listen on"),
        (f"face add {'w' * 65} udp://127.0.0.1:1", "1 to 64 bytes"),
        ("face down eats", "did you mean 'east'"),
        ("face up 99", "no face has the id 99"),
        ("face remove udp://127.0.0.1:1", "no face has the remote"),
        ("route add /a west", "unknown face 'west'"),
        ("route add /a east --cost 4294967296", "the most is 4294967295"),
        ("route add /%zz east", "PREFIX"),
        ("route remove /a east", "/a has no route to face east"),
        ("cache erase", "PREFIX is missing"),
        ("cache list --limt 3", "did you mean '--limit'"),
        ("policy set /a --strategy lcee", "did you mean 'lce'"),
        ("policy unset /a", "/a has no strategy of its own"),
        ("status now", "unexpected argument 'now'"),
    ]:
        done = router.cairn(*words.split(), status=2)
        assert done.stdout == "" and message in done.stderr
    assert (router.faces(), router.json("route"), router.json("policy")) == before


def test_an_empty_prefix_does_not_erase_everything(router):
    assert "PREFIX" in router.cairn("cache", "erase", "", status=2).stderr


def test_status_shows_traffic_and_explains_drops(router, producer, udp):
    consumer = udp(router)
    consumer.send(b"\x05")
    consumer.fetch("/a", producer)
    consumer.fetch("/a")
    router.wait_for("data_out", 2)
    text = router.cairn("status").stdout
    assert "Interests  2 in, 1 out" in text and "(hit ratio 50.0%)" in text
    assert text.splitlines()[-1].split(None, 2) == ["malformed", "1", "not well-formed NDN"]
    assert router.json("status")["cache"]["hits"] == 1


def test_a_face_is_known_by_name_id_or_remote(router, udp):
    uri = udp().uri
    face = router.json("face", "add", "west", uri, "--peer", "--mtu", "1400")
    assert [face[key] for key in ("remote", "peer", "local", "mtu")] == [uri, True, False, 1400]
    assert router.cairn("face", "down", str(face["id"])).stdout.endswith(f"to {uri} is down\n")
    assert rows(router.cairn("face"))[1][:6] == [str(face["id"]), "west", uri, "-", "-", "down"]
    assert router.json("face", "up", uri)["state"] == "up"
    router.cairn("route", "add", "/a", "west")
    assert router.json("face", "remove", "west")["id"] == face["id"]
    assert [face["name"] for face in router.json("face", "list")["faces"]] == ["east"]
    assert rows(router.cairn("route")) == [["/", "east", "0"]]


def test_routes_are_listed_in_order_and_cheapest_first(router, udp):
    router.cairn("face", "add", "west", udp().uri)
    for words in ("/a/10 east", "/a/9 east --cost 7", "/a/9 west --cost 5", "/b west"):
        router.cairn("route", "add", *words.split())
    assert router.json("route", "add", "/a/9", "east", "--cost", "6")["cost"] == 6
    assert rows(router.cairn("route", "list", "/a")) == [
        ["/a/9", "west", "5"], ["/a/9", "east", "6"], ["/a/10", "east", "0"]]
    assert router.json("route", "remove", "/b", "west")["prefix"] == "/b"
    assert router.json("route", "list", "/b") == {"routes": [], "truncated": False}


def test_a_policy_applies_under_its_prefix_until_it_is_unset(router, producer, udp):
    consumer = udp(router)
    assert router.json("policy", "set", "/live", "--strategy", "none")["admission"] == "none"
    eviction = router.status("cache.eviction")
    assert rows(router.cairn("policy")) == [["/", "best-route", "all", "none", eviction],
                                            ["/live", "best-route", "none", "none", eviction]]
    consumer.fetch("/live/1", producer)
    assert router.json("policy", "unset", "/live")["admission"] == "all"
    consumer.fetch("/live/1", producer)
    consumer.fetch("/live/1")


def test_the_cache_is_listed_and_erased_by_whole_components(router, producer, udp):
    consumer, names = udp(router), [f"/{top}/{i}" for top in ("a", "ab") for i in range(12)]
    consumer.fetch_all(names, producer)
    assert [row[:2] for row in rows(router.cairn("cache", "list", "/a"))] == [
        [name, str(len(ndn.data(name)))] for name in names[:12]]
    cut = router.cairn("cache", "list", "--limit", "5", "--json")
    listing = json.loads(cut.stdout)
    assert len(listing["entries"]) == 5 and listing["truncated"] and "--limit 0" in cut.stderr
    assert router.cairn("cache", "erase", "/a").stdout == "packets erased: 12\n"
    consumer.fetch_all(names[12:])
    consumer.fetch_all(names[:12], producer)


def test_data_that_was_fetched_by_prefix_has_one_row_and_is_erased(router, producer, udp):
    consumer = udp(router)
    for i in range(40):
        consumer.ask(f"/{i}", can_be_prefix=True)
        producer.answer(producer.receive(), ndn.data(f"/{i}/v1"))
        consumer.expect("data", f"/{i}/v1")
        consumer.fetch(f"/{i}/v1")
    entries = [(row["name"], row["worker"]) for row in router.json("cache", "list")["entries"]]
    assert 40 == len(entries) == len(set(entries)) == router.status("cache.entries")
    assert router.json("cache", "erase", "/") == {"erased": len(entries)}
    consumer.ask("/0", can_be_prefix=True)
    producer.expect("interest", "/0")
    assert router.status("cache.entries") == 0


def test_odd_bytes_stay_text(router, producer, udp):
    name = "/%00%1B%5B2J/%FF%0A%22/" + "%80" * 3000
    udp(router).fetch(name, producer)
    assert rows(router.cairn("cache"))[0][0] == router.json("cache")["entries"][0]["name"] == name
    router.cairn("face", "add", "é\x1b[2J\n", udp().uri)
    added = router.cairn("route", "add", name, "é\x1b[2J\n").stdout
    assert added == f"{name} goes to face é\\x1b[2J\\x0a at cost 0\n"
    assert "é\\x1b[2J\\x0a" in [row[1] for row in rows(router.cairn("face"))]
    assert "\x1b" not in router.cairn("face", "down", "é\x1b[2", status=2).stderr
    assert "not UTF-8" in router.cairn("face", "down", b"\xff", status=2).stderr
    assert router.json("cache", "erase", "/%00%1b%5b2J") == {"erased": 1}

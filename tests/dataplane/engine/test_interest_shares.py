"""What a running router lets one face ask for."""
import json

from support import ndn

HOUR_MS = 3_600_000


def test_the_status_shows_the_places_that_a_face_takes_until_it_ends(start, udp, app, sockets,
                                                                     workers):
    router = start({"up": udp()}, listen=sockets, workers=workers)
    client = app(router)
    for number in range(10):
        client.ask(f"/{number}/" + "x" * 1000, lifetime_ms=HOUR_MS)
    router.wait_for("pit.entries", 10)
    assert router.status("pit.places") == 50
    assert sorted(face["pit_places"] for face in router.faces().values()) == [0, 50]
    assert "50 of 262,144 places, for 10 entries" in router.cairn("status").stdout
    client.close()
    router.wait_for("pit.places", 0)
    assert router.status("pit.abandoned") == 10


def taken_of(client, count):
    """How many of a burst of Interests get past the limit, to be refused for want of a route."""
    for number in range(count):
        client.ask(f"/{number}")
    return [client.receive().nack for _ in range(count)].count(ndn.NO_ROUTE)


def test_faces_have_their_own_limits_on_interests_and_a_reload_changes_them(start, udp, workers):
    slow, free = udp(), udp()
    faces = [{"name": "slow", "remote": slow.uri, "interest_rate": 1},
             {"name": "free", "remote": free.uri}]
    router = start(faces=faces, router={"workers": workers, "interest_rate": 2})
    slow.router = free.router = router.address()
    stranger = udp(router)
    assert taken_of(free, 100) == 100
    assert 1 <= taken_of(slow, 100) < 50 and 2 <= taken_of(stranger, 100) < 50
    assert router.drops()["rate_limit"] > 100
    assert [face["interest_rate"] for face in router.faces().values()] == [1, None, 2]

    path = router.folder / "cairn.yaml"
    config = json.loads(path.read_text())
    del config["router"]["interest_rate"], config["faces"][0]["interest_rate"]
    config["faces"][1]["interest_rate"] = 1
    path.write_text(json.dumps(config))
    result = router.call("reload")
    assert result["needs_restart"] == [] and result["faces"]["changed"] == 2
    assert taken_of(slow, 100) == taken_of(stranger, 100) == 100
    assert taken_of(free, 100) < 50


def test_a_face_can_be_added_with_a_limit(start, udp):
    router, client = start(), udp()
    assert router.json("face", "add", "c", client.uri, "--interest-rate", "5")["interest_rate"] == 5

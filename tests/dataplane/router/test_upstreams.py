"""What a router shows of how its upstreams answer."""
import itertools
import select

from support.programs import PATIENCE, wait_until


def test_an_upstream_that_goes_silent_is_named_until_it_answers(start, udp, workers):
    producer = udp()
    router = start({"up": producer}, workers=workers)
    consumer = udp(router)
    assert router.faces()["up"]["rtt_ms"] is None
    consumer.fetch("/a", producer)
    face = router.faces()["up"]
    assert face["rtt_ms"] > 0 and (face["timeouts"], face["silent"]) == (0, False)

    def lose(number):
        consumer.ask(f"/lost/{number}", lifetime_ms=20)
        producer.expect("interest", f"/lost/{number}")

    lost = 0
    while not router.faces()["up"]["silent"]:
        lose(lost := lost + 1)
        wait_until(lambda: router.faces()["up"]["timeouts"] == lost)
        assert lost < 5000
    assert router.log.count(f"face up: {producer.uri} has gone silent") == 1
    listing = router.cairn("face", "list").stdout
    assert "RTT MS" in listing and f"{producer.uri} has stopped answering" in listing
    consumer.fetch("/b", producer)
    wait_until(lambda: f"face up: {producer.uri} answers again" in router.log)
    assert not router.faces()["up"]["silent"]


def test_unanswered_multicast_interests_are_no_timeouts(start, udp):
    router = start({"up": udp()}, prefixes=[{"prefix": "/", "forwarding": "multicast"}])
    udp(router).ask("/sync", lifetime_ms=20)
    router.wait_for("pit.expired", 1)
    assert router.faces()["up"]["timeouts"] == 0


def test_asf_leaves_a_cheap_upstream_that_has_gone_silent(start, udp, workers):
    cheap, dear = udp(), udp()
    router = start({"cheap": cheap, "dear": dear}, workers=workers,
                   prefixes=[{"prefix": "/", "forwarding": "asf"}])
    consumer, numbers = udp(router), itertools.count()

    def asked_of(peer):
        """The names that have come since the last call."""
        names = set()
        while peer.has_mail():
            interest = peer.receive()
            names.add(interest.name)
            if peer is dear:
                dear.answer(interest)
        return names

    def only_dear_is_asked():
        name = f"/film/{next(numbers)}"
        consumer.ask(name, lifetime_ms=1000)
        select.select([cheap.socket, dear.socket], [], [], PATIENCE)
        return name in asked_of(dear) - asked_of(cheap)

    consumer.fetch("/film/first", cheap)
    wait_until(lambda: all(only_dear_is_asked() for _ in range(10)))
    wait_until(lambda: router.faces()["cheap"]["timeouts"] and router.faces()["dear"]["rtt_ms"])

import pytest

from support import ndn
from support.generator import address_of, free_uri
from support.programs import wait_until


@pytest.mark.parametrize("wildcard, own, targets", [
    ("0.0.0.0", "127.0.0.1", ["127.0.0.2", "127.0.0.3"]),
    ("[::]", "::1", ["fd00::2", "fd00::3"]),
])
def test_a_wildcard_listener_answers_from_the_address_asked(start, udp, namespace, wildcard, own,
                                                            targets):
    namespace.ip("address add fd00::2 dev lo nodad", "address add fd00::3 dev lo nodad")
    wait_until(lambda: namespace.ip("route show table all").count("local fd00::") == 2)
    with namespace.entered():
        producer = udp(host=own)
        consumers = [udp((target, 6363), host=own) for target in targets]
    start({"up": producer}, under=namespace.under, listen=[f"udp://{wildcard}"])
    for i, consumer in enumerate(consumers):
        consumer.fetch(f"/{i}", producer)
        assert consumer.heard_from == consumer.router


def test_a_face_sends_from_the_listener_that_it_names(start, udp):
    producer = udp()
    router = start(listen=["udp://127.0.0.1:0", "udp://127.0.0.2:0"])
    router.call("face.add", name="up", remote=producer.uri, listener=router.status("listen.1"))
    router.call("route.add", prefix="/", face="up")
    udp(router).fetch("/a", producer)
    assert producer.heard_from == router.address(1)


def test_a_socket_that_only_serves_faces_takes_no_strangers(start, udp):
    router = start({"up": udp()}, listen=[])
    port = int(router.faces()["up"]["listener"].rsplit(":", 1)[1])
    udp(("127.0.0.1", port)).ask("/a")
    router.wait_for("drops.unknown_face", 1)
    assert (router.status("listen"), router.status("faces")) == ([], 1)


def test_faces_on_demand_leave_room_for_the_operator(start, udp):
    router, spare = start(router={"max_faces": 8}), udp()
    for consumer in [udp(router) for _ in range(10)]:
        consumer.ask("/a")
    router.wait_for("drops.face_limit", 3)
    assert [face["on_demand"] for face in router.faces().values()] == [True] * 7
    router.call("face.add", name="eighth", remote=spare.uri)
    assert "8" in router.cairn("face", "add", "ninth", udp().uri, status=2).stderr


def test_only_faces_on_demand_end_when_idle(start, udp):
    router = start({"up": udp()}, router={"face_idle": "100ms"})
    consumer = udp(router)
    for _ in range(2):
        before = router.status("interests_in")
        # On a busy host the face may end before its Interest is taken.
        wait_until(lambda: router.status("interests_in") > before or consumer.ask("/a"))
        wait_until(lambda: list(router.faces()) == ["up"])


def test_a_named_face_replaces_the_one_on_demand(start, udp):
    producer = udp()
    router = start({"up": producer})
    consumer = udp(router)
    consumer.fetch("/a", producer)
    router.call("face.add", name="app", remote=consumer.uri)
    consumer.fetch("/a")
    assert {name: face["interests_in"] for name, face in router.faces().items()} == {
        "up": 0, "app": 1}


def test_only_a_local_face_may_use_localhost(start, udp):
    producer, local = udp(), udp()
    router = start(faces=[{"name": "service", "remote": producer.uri, "local": True},
                          {"name": "app", "remote": local.uri, "local": True}],
                   routes=[{"prefix": "/localhost", "face": "service"}])
    udp(router).ask("/localhost/stranger")
    local.router = router.address()
    local.fetch("/localhost/friend", producer)
    assert router.drops() == {"scope": 1}


def test_a_dead_producer_is_passed_over_until_it_is_back(start, udp, workers):
    host, port = address_of(free_uri())
    first, second = udp(host=host, port=port), udp()
    router = start({"first": first, "second": second}, workers=workers)
    consumer = udp(router)
    first.close()
    consumer.fetch("/a", second)
    assert router.status("pit.rerouted") == 1
    first = udp(router, host=host, port=port)
    first.send(ndn.tlv(ndn.LP_PACKET))
    router.wait_for("link.idle_in", 1)
    consumer.fetch("/b", first)


@pytest.mark.parametrize("loss", ["face.down", "face.remove"])
def test_pending_interests_leave_a_face_that_is_lost(start, udp, workers, loss):
    first, second = udp(), udp()
    router = start({"first": first, "second": second}, workers=workers)
    consumer, names = udp(router), {f"/{i}" for i in range(10)}
    for name in names:
        consumer.ask(name)
        first.expect("interest", name)
    router.call(loss, face="first")
    for _ in names:
        second.answer(second.receive())
    assert {consumer.receive().wire for _ in names} == set(map(ndn.data, names))


def test_a_face_that_is_up_again_has_kept_its_routes(start, udp):
    producer = udp()
    router = start({"up": producer})
    consumer = udp(router)
    router.call("face.down", face="up")
    consumer.ask("/a")
    assert consumer.receive().nack == ndn.NO_ROUTE
    router.call("face.up", face="up")
    consumer.fetch("/a", producer)


def test_route_changes_under_traffic_lose_nothing(start, udp, workers):
    producer = udp()
    router = start({"up": producer}, workers=workers)
    consumer = udp(router)
    for turn in range(40):
        # Each load makes the table grow, and adds longer matches for the names in flight.
        routes = [{"prefix": f"/{turn}/{i}", "face": "up"} for i in range(200)]
        router.management.send("route.load", routes=routes)
        for route in routes[:50]:
            router.management.send("route.remove", **route)
        consumer.fetch_all([f"/{turn}/{i}/x" for i in range(48)], producer)
        assert all("result" in router.management.reply() for _ in range(51))
    assert (router.status("prefixes"), router.drops()) == (1 + 40 * 150, {})

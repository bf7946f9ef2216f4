"""No application takes the tables or the main thread from the operator, or from the others."""
import json

from support import ndn, nfd
from support.programs import wait_until

MULTICAST = "/localhost/nfd/strategy/multicast"


def send_all(client, verb, commands):
    client.send(b"".join(nfd.command_interest(verb, nfd.parameters(**given)) for given in commands))


def count_taken(client, verb, commands):
    send_all(client, verb, commands)
    return sum(nfd.response(client).code == 200 for _ in commands)


def register(client, names, **given):
    return count_taken(client, "rib/register", [{"name": name, **given} for name in names])


def numbered(prefix, count):
    return [f"{prefix}/{number}" for number in range(count)]


def load(router, prefix, count):
    router.call("route.load", routes=[{"prefix": name, "face": "up"}
                                      for name in numbered(prefix, count)])


def listing(verb):
    return nfd.interest(nfd.components(verb), prefix=True)


def test_routes_are_charged_to_their_face_until_it_ends(start, sockets, app):
    router = start(listen=sockets, router={"max_routes": 200})
    greedy, other = app(router), app(router)
    assert register(greedy, numbered("/greedy", 100)) == 50
    assert register(other, numbered("/other", 10)) == 10
    faces = router.call("face.list")["faces"]
    assert sorted(face["routes_charged"] for face in faces) == [10, 50]
    assert sum(face["route_bytes_charged"] for face in faces) == router.status("nfd.route_bytes")
    greedy.close()
    router.wait_for("nfd.routes", 10)
    assert register(other, numbered("/more", 100)) == 40


def test_the_operator_a_reload_and_a_policy_can_use_the_whole_fib(start, sockets, app, udp):
    router = start({"up": udp()}, listen=sockets, router={"max_routes": 40})
    for number in range(4):
        register(app(router), numbered(f"/app{number}", 20), face=1, origin=255, flags=3)
    assert router.status("nfd.routes") == 15
    load(router, "/loaded", 27)
    file = router.folder / "cairn.yaml"
    config = json.loads(file.read_text())
    config["routes"] += [{"prefix": name, "face": "up"} for name in numbered("/file", 6)]
    file.write_text(json.dumps(config))
    router.call("reload")
    router.call("policy.apply", version=1, routes=[{"prefix": name, "face": "up"}
                                                   for name in numbered("/policy", 6)])
    assert router.status("prefixes") == 40
    assert (router.status("nfd.routes"), router.status("nfd.displaced")) == (0, 15)


def test_applications_leave_the_operator_next_hops_of_a_prefix(start, sockets, app, udp):
    upstream = udp()
    router = start(faces=[{"name": "up", "remote": upstream.uri}], listen=sockets)
    assert sum(register(app(router), ["/a"], cost=5) for _ in range(130)) == 96
    router.call("route.add", prefix="/a", face="up")
    udp(router).fetch("/a/1", upstream)


def test_strategy_choices_have_shares_and_give_way(start, sockets, app):
    router = start(listen=sockets, router={"max_routes": 40})
    client = app(router)
    choices = [{"name": name, "strategy": MULTICAST} for name in numbered("/app", 30)]
    assert count_taken(client, "strategy-choice/set", choices) == 10
    nfd.command(client, "strategy-choice/unset", name="/app/0")
    nfd.command(client, "strategy-choice/set", 414, name="/a" * 33, strategy=MULTICAST)
    nfd.command(client, "strategy-choice/set", name="/again", strategy=MULTICAST)
    router.call("policy.set", prefix="/app/1", forwarding="multicast")
    assert router.status("nfd.strategies") == 9
    assert len(nfd.dataset(client, "strategy-choice/list")) == 11
    for name in numbered("/operator", 39):
        router.call("policy.set", prefix=name, forwarding="multicast")
    assert (router.status("nfd.strategies"), router.status("nfd.displaced")) == (0, 9)


def test_faces_that_applications_create_leave_room_for_others(start, sockets, app, udp):
    router = start(listen=sockets, router={"max_faces": 32})
    uris = iter([udp().uri.replace("udp:", "udp4:") for _ in range(40)])
    made = [count_taken(app(router), "faces/create", [{"uri": next(uris)} for _ in range(10)])
            for _ in range(4)]
    assert made == [8, 4, 2, 2]
    client = app(router)
    nfd.command(client, "faces/update", 503, persistency=nfd.PERSISTENT)
    router.call("face.add", name="up", remote=udp().uri)
    nfd.command(client, "faces/destroy", face=2)
    assert router.status("nfd.faces") == 15


def test_one_subscriber_cannot_take_all_places(start, sockets, app):
    router = start(listen=sockets)
    greedy, other = app(router), app(router)
    greedy.send(nfd.interest(nfd.components("faces/events") + ndn.number(58, 9999)) * 300)
    assert {nfd.response(greedy).code for _ in range(300 - 128)} == {503}
    other.send(listing("faces/events"))
    nfd.dataset(other, "status/general")  # so the subscription has been taken
    app(router)
    assert 192 in nfd.fields(nfd.data_fields(other)[ndn.CONTENT])


def test_many_requests_delay_no_other_face_and_end_with_their_own(start, sockets, app, udp):
    router = start({"up": udp()}, listen=sockets)
    load(router, "/site", 20_000)
    greedy, other = app(router), app(router)
    greedy.send(listing("rib/list") * 20_000)
    nfd.data_fields(greedy)
    nfd.command(other, "rib/register", name="/a")
    assert len(nfd.dataset(other, "fib/list")) == 20_002
    assert 0 < router.status("nfd.dataset_bytes") <= 65 << 20
    for client in (greedy, other):
        client.close()
    router.wait_for("nfd.request_bytes", 0)
    router.wait_for("nfd.dataset_bytes", 0)
    assert router.status("nfd.requests_dropped") > 10_000


def test_one_face_cannot_fill_the_queue_of_requests(start, sockets, app, udp):
    router = start({"up": udp()}, listen=sockets)
    load(router, "/site", 20_000)
    greedy = app(router)
    greedy.send(listing("rib/list") * 10_000 + listing("rib/list/" + "a" * 8000) * 2500)
    wait_until(lambda: router.status("drops.management_queue_full"))
    assert router.status("nfd.request_bytes") <= 16 << 20
    nfd.command(app(router), "rib/register", name="/a")


def test_a_dataset_is_whole_though_the_fib_grows_under_it(start, sockets, app, udp):
    router = start({"up": udp()}, listen=sockets)
    load(router, "/site", 16_000)  # just short of a larger table
    reader, writer = app(router), app(router)
    send_all(writer, "rib/register", [{"name": name} for name in numbered("/new", 380)])
    wait_until(lambda: router.status("nfd.routes") == 380)
    with router.paused():
        reader.send(listing("fib/list"))
        send_all(writer, "rib/register", [{"name": name} for name in numbered("/last", 50)])
    names = [nfd.fields(entry)[ndn.NAME] for _, entry in nfd.dataset_from(reader)]
    assert len(names) == len(set(names)) >= 16_381


def test_applications_prefixes_are_listed_in_an_order_that_hides_their_hashes(start, sockets, app):
    client = app(start(listen=sockets))
    register(client, numbered("/a", 600))
    names = [nfd.fields(entry)[ndn.NAME] for _, entry in nfd.dataset(client, "rib/list")]
    assert len(names) == 600 and names == sorted(names)


def test_many_heirs_follow_their_ancestor_and_many_routes_expire(start, sockets, app):
    router = start(listen=sockets)
    daemon, above = app(router), app(router)
    assert register(daemon, numbered("/a", 2000)) == 2000
    nfd.command(above, "rib/register", name="/a")
    router.wait_for("routes_changing", False)
    assert len(router.call("route.list", limit=10_000)["routes"]) == 4001
    assert register(daemon, numbered("/a", 2000), expires=1) == 2000
    router.wait_for("prefixes", 1)


def test_a_much_smaller_cache_is_reached_over_several_turns(start, sockets, app, udp):
    upstream = udp()
    router = start({"up": upstream}, listen=sockets, cache={"capacity": 10_000})
    client = app(router)
    client.fetch_all(numbered("/a", 4500), upstream)
    assert nfd.command(client, "cs/config", capacity=10)["capacity"] == 10
    assert router.status("cache.entries") == 10


def test_a_worker_that_is_never_idle_still_gets_requests_answered(start, sockets, app):
    """A null port has a full burst of frames for every turn, so the worker never rings."""
    router = start(listen=sockets, ports=[{"name": "flood", "device": "net_null0"}])
    wait_until(lambda: sum(router.status("drops").values()) > 1000, "the flood")
    client = app(router)
    for name in numbered("/busy", 3):
        nfd.command(client, "rib/register", name=name)
    assert router.status("nfd.routes") == 3

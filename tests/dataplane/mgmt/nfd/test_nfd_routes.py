import json

import pytest

from support import ndn, nfd
from support.programs import wait_until


def routes(router):
    return {(row["prefix"], row["face"], row["cost"], row.get("origin"))
            for row in router.call("route.list")["routes"]}


def test_an_application_registers_in_any_command_format(start, sockets, app, udp, workers):
    router = start(listen=sockets, workers=workers)
    consumer = udp(router)
    for form, scheme in [("signed", "unix"), ("old", "tcp"), ("parameters", "unix")]:
        producer = app(router, scheme)
        body = nfd.command(producer, "rib/register", form=form, name=f"/{form}")
        assert (body["origin"], body["cost"], body["flags"]) == (0, 0, nfd.INHERIT)
        consumer.fetch(f"/{form}/a", producer)
        assert nfd.command(producer, "rib/unregister", name=f"/{form}")["face"] == body["face"]
        consumer.ask(f"/{form}/b")
        consumer.expect("nack", f"/{form}/b")


def test_registered_routes_live_beside_static_ones(start, sockets, app, udp, folder):
    router = start({"up": udp()}, listen=sockets)
    producer = app(router)
    own = str(nfd.command(producer, "rib/register", name="/a", cost=5)["face"])
    nfd.command(producer, "rib/register", name="/b", flags=nfd.CAPTURE, origin=65)
    nfd.command(producer, "rib/register", name="/", face=1, origin=128, cost=9)
    assert routes(router) == {("/", "up", 0, None), ("/", "up", 9, "nlsr"), ("/a", own, 5, "app"),
                              ("/a", "up", 0, "inherited"), ("/b", own, 0, "client")}
    assert "that is static" in router.cairn("route", "remove", "/a", own, status=2).stderr
    (folder / "routes.json").write_text(json.dumps(router.json("route", "list")))
    assert router.json("route", "load", folder / "routes.json") == {"added": 1}
    nfd.command(producer, "rib/unregister", name="/", face=1, origin=128)
    producer.close()
    wait_until(lambda: routes(router) == {("/", "up", 0, None)})


def test_a_route_expires_unless_it_is_renewed(start, sockets, app):
    router = start(listen=sockets)
    producer = app(router)
    nfd.command(producer, "rib/register", name="/kept", expires=1)
    nfd.command(producer, "rib/register", name="/kept", expires=600_000)
    nfd.command(producer, "rib/register", name="/gone", expires=50)
    router.wait_for("prefixes", 1)
    (_, entry), = nfd.dataset(producer, "rib/list")
    assert entry.startswith(ndn.name("/kept"))
    assert 500_000 < nfd.integer(nfd.fields(nfd.fields(entry)[129])[109]) <= 600_000


def test_a_burst_of_registrations_is_answered_and_listed_in_segments(start, sockets, app):
    producer = app(start(listen=sockets))
    names = [f"/site/{number}" for number in range(1500)]
    producer.send(b"".join(nfd.command_interest("rib/register", nfd.parameters(name=name))
                           for name in names))
    assert {nfd.response(producer).code for _ in names} == {200}
    for table in ("rib", "fib"):
        listed = [ndn.tlv(ndn.NAME, nfd.fields(entry)[ndn.NAME])
                  for _, entry in nfd.dataset(producer, f"{table}/list")]
        assert sorted(listed) == sorted(map(ndn.name, names))


def test_mistakes_get_nfds_codes_and_change_nothing(start, sockets, app):
    router = start(listen=sockets)
    client = app(router)
    for status, verb, given in [
        (400, "rib/register", {}),
        (400, "rib/register", {"name": "/a", "uri": "udp4://127.0.0.1:1"}),
        (400, "rib/register", {"name": "/a", "cost": 1 << 32}),
        (400, "rib/register", {"name": b"\x07\x05\x08\xfd\x00\x01a"}),
        (410, "rib/register", {"name": "/a", "face": 99}),
        (410, "rib/register", {"name": "/a", "face": (1 << 32) + 1}),
        (414, "rib/register", {"name": "/a" * 33}),
        (414, "rib/register", {"name": "/" + "a" * 5000}),
        (400, "rib/announce", {}),
        (501, "fib/add-nexthop", {"name": "/a"}),
        (400, "cs/config", {"flags": 1}),
        (400, "cs/erase", {"name": "/", "count": 0}),
        (409, "cs/config", {"capacity": 1 << 40}),
        (404, "strategy-choice/set", {"name": "/", "strategy": "/localhost/nfd/strategy/unknown"}),
        (400, "strategy-choice/unset", {"name": "/"}),
    ]:
        nfd.command(client, verb, status, **given)
    client.send(nfd.command_interest("rib/register", b"\x68\x05\x07"))
    assert nfd.response(client).code == 400
    assert router.status("prefixes") == 0


def test_only_local_faces_manage(start, udp):
    trusted = udp()
    router = start(faces=[{"name": "app", "remote": trusted.uri, "local": True}])
    trusted.router = router.address()
    udp(router).send(nfd.command_interest("rib/register", nfd.parameters(name="/a")))
    router.wait_for("drops.scope", 1)
    trusted.send(ndn.link_packet(nfd.command_interest("rib/register", nfd.parameters(name="/b")),
                                 token=b"mine"))
    assert trusted.receive().token == b"mine"
    assert routes(router) == {("/b", "app", 0, "app")}


@pytest.mark.parametrize("access", ["own-routes", "off"])
def test_the_configuration_narrows_what_applications_may_do(start, sockets, app, udp, access):
    router = start(faces=[{"name": "up", "remote": udp().uri}], listen=sockets,
                   management={"nfd": access})
    client = app(router)
    if access == "off":
        client.send(nfd.command_interest("rib/register", nfd.parameters(name="/a")))
        assert client.receive().nack == ndn.NO_ROUTE
        return
    nfd.command(client, "rib/register", name="/a")
    nfd.command(client, "rib/register", 403, name="/a", face=1)
    nfd.command(client, "faces/destroy", 403, face=1)
    nfd.command(client, "cs/erase", 403, name="/")
    assert len(nfd.dataset(client, "faces/list")) == 2


def test_a_strategy_choice_leaves_caching_as_it_is(start, sockets, app):
    router = start(listen=sockets, prefixes=[{"prefix": "/live", "strategy": "none"}])
    client, first, second = (app(router) for _ in range(3))
    for producer in (first, second):
        nfd.command(producer, "rib/register", name="/live/sync")

    def policies():
        return {row["prefix"]: (row["forwarding"], row["admission"])
                for row in router.call("policy.list")["prefixes"]}

    before = policies()
    for name in ("/live", "/live/sync"):
        nfd.command(client, "strategy-choice/set", name=name,
                    strategy="/localhost/nfd/strategy/multicast")
    assert policies()["/live/sync"] == policies()["/live"] == ("multicast", "none")
    client.ask("/live/sync/1")
    for producer in (first, second):
        producer.expect("interest", "/live/sync/1")
    for name in ("/live/sync", "/live"):
        nfd.command(client, "strategy-choice/unset", name=name)
    assert policies() == before


def test_the_cache_is_bounded_closed_hidden_and_erased(start, sockets, app, udp, workers):
    upstream = udp()
    router = start({"up": upstream}, listen=sockets, workers=workers, cache={"capacity": 1000})
    client = app(router)
    client.fetch_all([f"/a/{number}" for number in range(700)], upstream)
    assert nfd.command(client, "cs/config", capacity=100) == {"capacity": 100, "flags": 3}
    assert router.status("cache.entries") == 100
    assert nfd.command(client, "cs/erase", name="/a", count=30)["count"] == 30
    assert nfd.command(client, "cs/erase", name="/a")["count"] == 70
    client.fetch("/kept", upstream)
    assert nfd.command(client, "cs/config", flags=0, mask=1)["flags"] == 2
    for _ in range(2):
        client.fetch("/passed", upstream)
    client.fetch("/kept")
    assert router.json("cache", "set", "--serve", "off", "--limit", "1000") == {
        "limit": 1000, "admit": False, "serve": False}
    client.fetch("/kept", upstream)
    assert router.call("cache.set", serve="on")["limit"] == 1000
    client.fetch("/kept")


def test_a_reload_leaves_applications_and_their_routes(start, sockets, app, udp):
    router = start({"up": udp()}, listen=sockets)
    producer = app(router)
    nfd.command(producer, "rib/register", name="/a")
    nfd.command(producer, "rib/register", name="/", face=1, origin=128, cost=9)
    file = router.folder / "cairn.yaml"
    file.write_text(json.dumps({**json.loads(file.read_text()), "routes": []}))
    router.cairn("reload")
    assert {row for row in routes(router) if row[0] == "/"} == {("/", "up", 9, "nlsr")}
    udp(router).fetch("/a/1", producer)

"""Applications' prefixes go on to NLSR and to a gateway."""
from support import ndn, nfd
from support.keys import Identity
from support.programs import wait_until

CLIENT = 65


class Nlsr:
    """What NLSR does for a forwarder: it takes rib/register and rib/unregister."""

    def __init__(self, peer):
        self.peer = peer
        nfd.command(peer, "rib/register", name="/localhost/nlsr")

    def take(self, status=200):
        """Returns the verb and the prefix of the next command."""
        interest = self.peer.receive()
        name = nfd.fields(nfd.fields(interest.wire)[ndn.INTEREST])[ndn.NAME]
        _, _, (_, module), (_, verb), (_, parameters), _ = ndn.elements(name)
        assert module == b"rib"
        content = ndn.tlv(101, ndn.number(102, status), ndn.tlv(103, b"as\nasked"))
        self.peer.answer(interest, ndn.tlv(
            ndn.DATA, ndn.tlv(ndn.NAME, name), ndn.tlv(ndn.CONTENT, content),
            ndn.tlv(ndn.SIGNATURE_INFO, ndn.number(ndn.SIGNATURE_TYPE, 200)),
            ndn.tlv(ndn.SIGNATURE_VALUE)))
        prefix = nfd.fields(nfd.fields(parameters)[nfd.CONTROL_PARAMETERS])[ndn.NAME]
        return verb.decode(), "".join(f"/{part.decode()}" for _, part in ndn.elements(prefix))


def test_nlsr_has_a_prefix_while_any_client_does(start, sockets, app, workers):
    router = start(listen=sockets, workers=workers, registration={"nlsr": True})
    nlsr, first, second = Nlsr(app(router)), app(router), app(router)
    nfd.command(first, "rib/register", name="/only/here")
    nfd.command(first, "rib/register", name="/localhop/sync", origin=CLIENT)
    nfd.command(first, "rib/register", name="/a", origin=CLIENT)
    assert nlsr.take() == ("register", "/a")
    for cost in (1, 2):
        nfd.command(second, "rib/register", name="/a", origin=CLIENT, cost=cost)
    nfd.command(first, "rib/unregister", name="/a", origin=CLIENT)
    nfd.command(first, "rib/register", name="/b", origin=CLIENT)
    assert nlsr.take() == ("register", "/b")
    second.close()
    assert nlsr.take() == ("unregister", "/a")
    router.wait_for("nfd.advertised", 1)


def test_an_nlsr_that_starts_late_or_again_gets_every_prefix(start, sockets, app):
    router = start(listen=sockets, registration={"nlsr": True})
    producer, names = app(router), [f"/site/{number}" for number in range(100)]
    for name in [*names, "/gone"]:
        nfd.command(producer, "rib/register", name=name, origin=CLIENT)
    nfd.command(producer, "rib/unregister", name="/gone", origin=CLIENT)
    for _ in range(2):
        nlsr = Nlsr(app(router))
        assert {nlsr.take() for _ in names} == {("register", name) for name in names}
        router.wait_for("nfd.advertised", len(names))
        nlsr.peer.close()
        router.wait_for("nfd.advertised", 0)


def test_a_refused_command_is_logged_and_repeated(start, sockets, app):
    router = start(listen=sockets, registration={"nlsr": True})
    nlsr, producer = Nlsr(app(router)), app(router)
    nfd.command(producer, "rib/register", name="/a", origin=CLIENT)
    assert nlsr.take(500) == nlsr.take() == ("register", "/a")
    router.wait_for("nfd.advertised", 1)
    assert router.status("nfd.commands_failed") == 1
    assert "cannot register /a with NLSR: status 500, as\\" in router.log


def routes(router):
    return [(row["prefix"], row["cost"], row.get("origin"))
            for row in router.call("route.list")["routes"]]


def behind(start, sockets, gateway, registration, **options):
    return start(listen=sockets, registration=registration,
                 faces=[{"name": "gateway", "remote": gateway.status("listen")[0]}],
                 routes=[{"prefix": "/localhop/nfd", "face": "gateway"}], **options)


def test_a_host_registers_its_prefix_at_a_gateway_while_it_has_a_producer(
        start, sockets, app, udp, folder, workers):
    root = Identity(folder, "/lab")
    alice = Identity(folder, "/lab/alice", root, "ecdsa")
    gateway = start(registration={"accept": [{"prefix": "/lab", "anchor": str(root.path)}]})
    row = {"prefix": "/lab/alice", "key": str(alice.private), "certificate": str(alice.path)}
    host = behind(start, sockets, gateway, {"propagate": [row]}, workers=workers)
    producer = app(host)
    for name in ("/other", "/lab/alice/film", "/lab/alice/song"):
        nfd.command(producer, "rib/register", name=name)
    host.wait_for("nfd.propagated", 1)
    assert routes(gateway) == [("/lab/alice", 15, "client")]
    udp(gateway).fetch("/lab/alice/film/1", producer)
    producer.close()
    wait_until(lambda: not routes(gateway))


def test_a_gateway_that_restarts_is_told_again_and_gives_a_lease(start, sockets, app, udp):
    accept = {"accept": [{"prefix": "/guest"}]}
    gateway = start(registration=accept)
    host = behind(start, sockets, gateway, {"propagate": [{"prefix": "/guest"}],
                                            "propagate_cost": 7, "propagate_refresh": "200ms"})
    producer, listen = app(host), gateway.status("listen")
    nfd.command(producer, "rib/register", name="/guest/a")
    wait_until(lambda: routes(gateway))
    gateway.stop()
    gateway = start(listen=listen, registration=accept)
    wait_until(lambda: routes(gateway) == [("/guest", 7, "client")])
    (_, entry), = nfd.dataset(udp(gateway), "rib/list", scope="localhop")
    assert 0 < nfd.integer(nfd.fields(nfd.fields(entry)[129])[nfd.TYPES["expires"]]) <= 10_800


def test_an_applications_own_command_follows_the_route_to_the_gateway(start, sockets, app):
    gateway = start(registration={"accept": [{"prefix": "/guest"}]})
    host = behind(start, sockets, gateway, {})
    nfd.command(app(host), "rib/register", scope="localhop", name="/guest/a")
    assert routes(gateway) == [("/guest/a", 0, "app")]
    assert len(routes(host)) == 1

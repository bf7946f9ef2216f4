"""Routers that start without routes learn them from the announcements that come with Data."""
import pytest

from support import keys, ndn, nfd
from support.keys import Identity
from support.programs import wait_until

LEARNING = [{"prefix": "/lab", "forwarding": "self-learning"}]


def learnt(router):
    return {(row["prefix"], row["face"]) for row in router.call("route.list")["routes"]
            if row.get("origin") == "prefixann"}


def face_to(name, other, **more):
    return {"name": name, "remote": other.status("listen")[0], **more}


def announced(interest, announcement):
    return ndn.tlv(ndn.LP_PACKET, ndn.tlv(ndn.PIT_TOKEN, interest.token),
                   ndn.tlv(ndn.ANNOUNCEMENT, announcement),
                   ndn.tlv(ndn.FRAGMENT, ndn.data(interest.name)))


@pytest.mark.parametrize("size", [300, 8800])
def test_a_line_of_routers_learns_a_route_and_forgets_it(start, sockets, app, udp, workers, size):
    common = {"prefixes": LEARNING, "workers": workers, "router": {"udp_mtu": 1400}}
    far, bystander = start(listen=sockets, **common), udp()
    middle = start(faces=[face_to("far", far)], **common)
    near = start(faces=[face_to("middle", middle), {"name": "side", "remote": bystander.uri}],
                 **common)
    producer, consumer = app(far), udp(near)
    nfd.command(producer, "rib/register", name="/lab/film")

    consumer.fetch("/lab/film/0", producer, ndn.sized_data("/lab/film/0", size))
    assert ndn.NON_DISCOVERY not in bystander.expect("interest", "/lab/film/0").headers
    wait_until(lambda: learnt(near) == {("/lab/film", "middle")})
    assert learnt(middle) == {("/lab/film", "far")}
    consumer.fetch("/lab/film/1", producer)
    assert not bystander.has_mail()

    nfd.command(producer, "rib/unregister", name="/lab/film")
    consumer.ask("/lab/film/2")
    assert consumer.expect("nack", "/lab/film/2").nack == ndn.NO_ROUTE
    wait_until(lambda: not learnt(near) and not learnt(middle))


def test_a_producers_own_announcement_is_passed_on_and_verified(start, sockets, app, udp, folder):
    root = Identity(folder, "/lab")
    far = start(listen=sockets, prefixes=LEARNING)
    near = start(faces=[face_to("far", far)], prefixes=LEARNING,
                 registration={"announcements": [{"prefix": "/lab", "anchor": str(root.path)}]})
    producer, consumer = app(far), udp(near)
    nfd.command(producer, "rib/register", name="/lab/unsigned")
    consumer.fetch("/lab/unsigned/0", producer)
    near.wait_for("drops.bad_announcement", 1)

    announcement = root.announcement("/lab/signed")
    producer.send(nfd.command_interest("rib/announce", announcement, "parameters"))
    assert nfd.response(producer).code == 200
    assert consumer.fetch("/lab/signed/0", producer).headers[ndn.ANNOUNCEMENT] == announcement
    assert learnt(near) == {("/lab/signed", "far")}


def test_a_neighbour_cannot_announce_what_it_was_not_asked_for(start, udp, folder):
    signer, neighbour = Identity(folder, "/anyone"), udp()
    router = start(faces=[{"name": "next", "remote": neighbour.uri}], prefixes=LEARNING)
    consumer = udp(router)
    unwanted = [signer.announcement("/"), signer.announcement("/lab/other"), b"junk",
                signer.announcement("/lab/a", valid=keys.validity(-9, -5))]
    for number, announcement in enumerate(unwanted):
        consumer.ask(f"/lab/a/{number}")
        interest = neighbour.receive()
        neighbour.send(announced(interest, announcement))
        consumer.expect("data", interest.name)
    neighbour.send(announced(interest, signer.announcement("/lab/a")))
    router.wait_for("drops.bad_announcement", len(unwanted) + 1)
    assert not learnt(router)


def test_a_learnt_route_is_not_propagated(start, sockets, app, udp):
    gateway = start(listen=sockets, prefixes=LEARNING, registration={"accept": [{"prefix": "/"}]})
    host = start(listen=[sockets[0], sockets[1]], faces=[face_to("gateway", gateway)],
                 prefixes=LEARNING, routes=[{"prefix": "/localhop/nfd", "face": "gateway"}],
                 registration={"propagate": [{"prefix": "/lab"}, {"prefix": "/own"}]})
    producer, own = app(gateway), app(host, "tcp")
    nfd.command(producer, "rib/register", name="/lab/bob")
    udp(host).fetch("/lab/bob/0", producer)
    wait_until(lambda: learnt(host))
    nfd.command(own, "rib/register", name="/own")
    wait_until(lambda: len(gateway.call("route.list")["routes"]) > 1)
    assert {row["prefix"] for row in gateway.call("route.list")["routes"]} == {"/lab/bob", "/own"}

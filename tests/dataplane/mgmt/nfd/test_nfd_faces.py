import socket

import pytest

from support import ndn, nfd
from support.peers import StreamPeer
from support.programs import PATIENCE

FACE_ID, URI, SCHEME, SCOPE, FILTER, EVENT, EVENT_KIND = 105, 114, 131, 132, 150, 192, 193


def canonical(peer):
    return peer.uri.replace("udp:", "udp4:")


def test_a_udp_face_is_created_updated_and_destroyed(start, sockets, app, udp):
    router = start(listen=sockets)
    client, upstream = app(router), udp()
    made = nfd.command(client, "faces/create", uri=canonical(upstream))
    assert made["local_uri"] == "udp4://%s:%d" % router.address()
    assert made["persistency"] == nfd.PERSISTENT
    assert nfd.command(client, "faces/create", 409, uri=canonical(upstream)) == made
    face = made["face"]
    changed = nfd.command(client, "faces/update", face=face, mtu=1000, persistency=nfd.PERMANENT,
                          flags=0, mask=4, threshold=5)
    assert [changed[key] for key in ("mtu", "persistency", "flags", "threshold")] == [1000, 2, 0, 5]
    nfd.command(client, "rib/register", name="/", face=face)
    client.ask("/" + "a" * 1500)
    interest = upstream.receive()
    assert len(interest.frame_sizes) == 2
    upstream.answer(interest)
    client.expect("data", interest.name)
    for _ in range(2):
        nfd.command(client, "faces/destroy", face=face)
    assert (router.status("faces"), router.status("prefixes")) == (1, 0)


def test_reliability_is_turned_on_and_off_and_shown_in_the_flags(start, sockets, app, udp):
    router = start(listen=sockets)
    client, upstream = app(router), udp()
    made = nfd.command(client, "faces/create", uri=canonical(upstream), flags=2, mask=6)
    assert made["flags"] == 2 and router.faces()[upstream.uri]["reliability"]
    assert nfd.command(client, "faces/update", face=made["face"], flags=4, mask=4)["flags"] == 6
    assert nfd.command(client, "faces/update", face=made["face"], flags=0, mask=2)["flags"] == 4
    assert not router.faces()[upstream.uri]["reliability"]


def test_a_face_on_demand_that_is_made_persistent_outlasts_its_silence(start, sockets, app, udp):
    router = start(listen=sockets, router={"face_idle": "1500ms"})
    client, kept, idle = app(router), udp(router), udp(router)
    for peer in (kept, idle):
        peer.ask("/a")
        peer.expect("nack", "/a")
        if peer is kept:
            face = nfd.command(client, "faces/create", 409, uri=canonical(kept))["face"]
            nfd.command(client, "faces/update", face=face, persistency=nfd.PERSISTENT)
    router.wait_for("faces", 2)
    assert router.faces()[kept.uri]["persistency"] == "persistent"


@pytest.mark.parametrize("persistency", [nfd.PERSISTENT, nfd.PERMANENT])
def test_a_tcp_face_is_answered_for_once_it_has_tried(start, sockets, app, keep, persistency):
    router = start(listen=sockets)
    client, server = app(router), keep(socket.socket())
    server.settimeout(PATIENCE)
    server.bind(("127.0.0.1", 0))
    uri = "tcp4://%s:%d" % server.getsockname()
    permanent = persistency == nfd.PERMANENT
    nfd.command(client, "faces/create", 200 if permanent else 504, uri=uri, persistency=persistency)
    router.wait_for("faces", 1 + permanent)
    server.listen()
    nfd.command(client, "faces/create", 409 if permanent else 200, uri=uri)
    remote = keep(StreamPeer(sock=server.accept()[0]))
    remote.ask("/a")
    remote.expect("nack", "/a")
    remote.close()
    if permanent:
        server.accept()[0].close()
    else:
        router.wait_for("faces", 1)


def test_what_a_face_cannot_be_gets_nfds_codes(start, sockets, app):
    router = start(listen=sockets)
    client = app(router)
    good = "udp4://127.0.0.1:9"
    for status, verb, given in [
        (400, "create", {"uri": "nonsense"}),
        (400, "create", {"uri": "udp4://localhost:9"}),
        (400, "create", {"uri": "udp://127.0.0.1:9"}),
        (400, "create", {"uri": good + "\0"}),
        (406, "create", {"uri": "ws://127.0.0.1:9696"}),
        (406, "create", {"uri": "unix:///nowhere"}),
        (406, "create", {"uri": "udp4://224.0.23.170:56363"}),
        (406, "create", {"uri": "ether://[02:00:00:00:00:02]", "local_uri": "dev://eth9"}),
        (406, "create", {"uri": good, "persistency": nfd.ON_DEMAND}),
        (406, "create", {"uri": "tcp4://127.0.0.1:9", "flags": 2, "mask": 2}),
        (406, "create", {"uri": good, "mtu": 64}),
        (404, "update", {"face": 99}),
        (409, "update", {"flags": 2, "mask": 2}),
        (409, "update", {"persistency": nfd.PERMANENT}),
        (400, "destroy", {"face": 0}),
    ]:
        nfd.command(client, f"faces/{verb}", status, **given)
    assert router.status("faces") == 1


def test_a_query_lists_the_faces_that_meet_all_of_it(start, sockets, app, udp):
    upstream = udp()
    client = app(start({"up": upstream}, listen=sockets))

    def query(*elements):
        argument = ndn.tlv(ndn.GENERIC, ndn.tlv(FILTER, *elements))
        return [nfd.integer(nfd.fields(face)[FACE_ID])
                for _, face in nfd.dataset(client, "faces/query", argument)]

    assert query() == [1, 2]
    assert query(ndn.tlv(URI, canonical(upstream).encode())) == [1]
    assert query(ndn.tlv(SCHEME, b"unix"), ndn.number(SCOPE, 1)) == [2]
    assert query(ndn.tlv(SCHEME, b"udp")) == []
    assert query(ndn.number(FACE_ID, 1), ndn.number(SCOPE, 1)) == []
    client.send(nfd.interest(nfd.components("faces/query/junk"), prefix=True))
    assert nfd.response(client).code == 400


def test_a_subscriber_hears_of_each_face_in_order(start, sockets, app, udp):
    router = start(listen=sockets)
    subscriber = app(router)
    subscriber.send(nfd.interest(nfd.components("faces/events"), prefix=True))
    nfd.dataset(subscriber, "status/general")  # so the subscription has been taken
    for number, (operation, kind) in enumerate([("add", 1), ("down", 4), ("up", 3), ("remove", 2)]):
        router.call(f"face.{operation}", **({"face": "a"} if number else
                                            {"name": "a", "remote": udp().uri}))
        name = nfd.components("faces/events") + ndn.number(58, number)
        if number:
            subscriber.send(nfd.interest(name))
        data = nfd.data_fields(subscriber)
        event = nfd.fields(nfd.fields(data[ndn.CONTENT])[EVENT])
        assert (data[ndn.NAME], event[EVENT_KIND], event[FACE_ID]) == (name, bytes([kind]), b"\2")

import json

import pytest

from support import ndn, nfd
from support.lossy import LossyRelay
from support.programs import run


def fields_of(frame):
    kind, value = next(ndn.elements(frame))
    return dict(ndn.elements(value)) if kind == ndn.LP_PACKET else {ndn.FRAGMENT: frame}


def next_fragment(peer):
    """The fields of the next frame that is not an idle packet."""
    while ndn.FRAGMENT not in (fields := fields_of(peer.receive_frame())):
        pass
    return fields


def acknowledge(peer, fields):
    peer.send(ndn.tlv(ndn.LP_PACKET, ndn.tlv(ndn.ACK, fields[ndn.TX_SEQUENCE])))


def ask_reliably(peer, name, number):
    value = number.to_bytes(8, "big")
    peer.send(ndn.tlv(ndn.LP_PACKET, ndn.tlv(ndn.SEQUENCE, value), ndn.tlv(ndn.TX_SEQUENCE, value),
                      ndn.tlv(ndn.FRAGMENT, ndn.interest(name))))


def test_every_packet_crosses_a_lossy_link_once(start, udp, keep, workers):
    producer = udp()
    near, far = start(workers=workers), start({"up": producer}, workers=workers)
    relay = keep(LossyRelay(near.address(), far.address()))
    for router, uri in zip((near, far), relay.uris):
        router.cairn("face", "add", "link", uri, "--mtu", "1400", "--reliability")
    near.cairn("route", "add", "/", "link")
    names = [f"/{number}" for number in range(64)]
    udp(near).fetch_all(names, producer, lambda name: ndn.sized_data(name, 8000))
    for router in (near, far):
        router.wait_for("link.unacked_bytes", 0)
        assert router.status("link.repeats") > 0
        assert (router.status("interests_in"), router.status("data_in")) == (64, 64)
    assert near.status("link.duplicates") > 0
    assert relay.largest <= 1400


def test_a_face_on_a_port_repeats_a_frame_until_it_is_acknowledged(wiring):
    consumer = wiring.face("down", wiring.port())
    producer = wiring.face("up", wiring.port(), reliability=True)
    router = wiring.start("up")
    consumer.ask("/a")
    first, second = next_fragment(producer), next_fragment(producer)
    assert first[ndn.TX_SEQUENCE] != second[ndn.TX_SEQUENCE]
    assert first == {**second, ndn.TX_SEQUENCE: first[ndn.TX_SEQUENCE]}
    acknowledge(producer, second)
    router.wait_for("link.unacked_bytes", 0)


def test_a_face_on_demand_follows_its_remote_until_a_command_decides(start, sockets, app, udp):
    router = start(listen=sockets)
    peer = udp(router)
    peer.ask("/plain")
    assert ndn.TX_SEQUENCE not in next_fragment(peer)
    ask_reliably(peer, "/a", 1)
    acknowledge(peer, next_fragment(peer))
    router.wait_for("link.unacked_bytes", 0)
    face = router.faces()[peer.uri]
    assert face["reliability"] and face["on_demand"]
    nfd.command(app(router), "faces/update", face=face["id"], flags=0, mask=2)
    ask_reliably(peer, "/b", 2)
    assert ndn.TX_SEQUENCE not in next_fragment(peer)


def test_a_reload_turns_reliability_on_and_off(start, udp):
    upstream = udp()
    router = start({"up": upstream})
    consumer, file = udp(router), router.folder / "cairn.yaml"
    config = json.loads(file.read_text())
    for on in (True, False):
        config["faces"][0]["reliability"] = on
        file.write_text(json.dumps(config))
        router.cairn("reload")
        assert router.faces()["up"]["reliability"] == on
        consumer.ask(f"/{on}")
        while str(on).encode() not in (fields := next_fragment(upstream))[ndn.FRAGMENT]:
            pass  # a repeat of the Interest before
        assert (ndn.TX_SEQUENCE in fields) == on
    router.wait_for("link.unacked_bytes", 0)


@pytest.mark.parametrize("face, words", [
    ({"remote": "tcp://127.0.0.1:9"}, "its link loses nothing"),
    ({"remote": "unix:///nowhere"}, "its link loses nothing"),
    ({"remote": "memif:///nowhere"}, "its link loses nothing"),
    ({"remote": "ether://01:00:5e:00:17:aa", "port": "p0"}, "a group sends no Acks"),
])
def test_reliability_is_refused_where_it_can_have_no_effect(folder, face, words):
    file = folder / "cairn.yaml"
    file.write_text(json.dumps({"ports": [{"name": "p0", "device": "net_null0"}],
                                "faces": [{"name": "a", "reliability": True, **face}]}))
    error = run("cairnd", "-c", file, "--check", status=2).stderr
    assert "reliability" in error and words in error

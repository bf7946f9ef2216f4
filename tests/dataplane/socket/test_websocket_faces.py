import base64
import json
import socket

import pytest

from support import ndn, nfd
from support.peers import NDN_ETHERTYPE
from support.programs import run, wait_until
from support.websocket import (BINARY, CLOSE, CONTINUATION, MASK, PING, PONG, TEXT, WebSocketPeer,
                               frame, request)

ANY_PORT = "ws://127.0.0.1:0"
SITE = "https://app.example"
HANDSHAKE_LIMIT = 256


@pytest.fixture
def dial(keep):
    def connect(router, listener=0, source="127.0.0.1"):
        return keep(WebSocketPeer(router.address(listener), (source, 0)))

    return connect


def face_of(router, client):
    return router.faces().get("ws://%s:%d" % client.socket.getsockname())


def test_packets_of_every_size_cross_as_one_message_each(start, udp, dial, workers):
    producer = udp()
    router = start({"up": producer}, listen=[ANY_PORT], workers=workers)
    client = dial(router).open()
    for size in (125, 126, 127, 1500, 8700):
        client.fetch(f"/{size}", producer, ndn.sized_data(f"/{size}", size))
    names = [f"/large/{i}" for i in range(64)]
    client.fetch_all(names, producer, lambda name: ndn.sized_data(name, 8000))
    client.socket.sendall(b"".join(frame(BINARY, ndn.interest(name)) for name in names))
    assert {client.receive().wire for _ in names} == {ndn.sized_data(name, 8000) for name in names}
    assert not router.drops()


def test_a_client_can_be_a_producer(start, udp, dial):
    router = start(listen=["udp://127.0.0.1:0", ANY_PORT])
    producer = dial(router, 1).open()
    router.call("route.add", prefix="/", face=str(face_of(router, producer)["id"]))
    udp(router).fetch_all([f"/{i}" for i in range(64)], producer,
                          lambda name: ndn.sized_data(name, 8000))


def test_a_message_may_come_in_fragments_with_pings_between(start, dial):
    client = dial(start(listen=[ANY_PORT])).open()
    wire = ndn.interest("/nowhere")
    client.socket.sendall(frame(BINARY, wire[:5], final=False) + frame(PING, b"there?"))
    assert client.next_frame() == (PONG, b"there?")
    for byte in (frame(CONTINUATION, final=False) + frame(PONG) + frame(CONTINUATION, wire[5:])):
        client.socket.sendall(bytes([byte]))
    client.expect("nack", "/nowhere")


def test_a_close_is_answered_after_the_packets_before_it_are_taken(start, udp, dial):
    producer = udp()
    router = start({"up": producer}, listen=[ANY_PORT])
    client = dial(router).open()
    client.socket.sendall(frame(BINARY, ndn.interest("/last")) + frame(CLOSE, b"\x03\xe8"))
    assert client.close_status() == 1000
    producer.expect("interest", "/last")
    wait_until(lambda: list(router.faces()) == ["up"])


def test_an_idle_face_ends_with_a_close_frame(start, dial):
    router = start(listen=[ANY_PORT], router={"face_idle": "100ms"})
    assert dial(router).open().close_status() == 1001


def test_a_message_that_is_not_one_packet_is_dropped_alone(start, dial):
    router = start(listen=[ANY_PORT])
    client, wire = dial(router).open(), ndn.interest("/a")
    for message in (b"", wire[:-1], wire + wire, ndn.interest("/b")):
        client.send(message)
    client.expect("nack", "/b")
    assert router.drops() == {"malformed": 3, "no_route": 1}


def test_a_capture_holds_the_packets_without_their_frames(start, dial):
    router = start(listen=[ANY_PORT])
    client, wire = dial(router).open(), ndn.interest("/a")
    capture = router.call("capture.start", face="ws://%s:%d" % client.socket.getsockname())
    client.send(wire)
    nack = client.receive_frame()
    blocks = base64.b64decode(router.call("capture.read", capture=capture["capture"])["pcapng"])
    assert all(NDN_ETHERTYPE.to_bytes(2, "big") + packet in blocks for packet in (wire, nack))


def test_a_bad_frame_ends_the_connection_and_is_counted(start, dial):
    router = start(listen=[ANY_PORT])
    half = frame(BINARY, bytes(5000), final=False)
    for wire, status, reason in [
            (frame(TEXT, b"hello"), 1003, "websocket_frame"),
            (b"\x82\x02\x05\x00", 1002, "websocket_frame"),  # unmasked
            (frame(0x40 | BINARY), 1002, "websocket_frame"),  # compressed
            (frame(3), 1002, "websocket_frame"),
            (frame(CONTINUATION), 1002, "websocket_frame"),
            (half + frame(BINARY), 1002, "websocket_frame"),
            (frame(PING, bytes(126)), 0, "websocket_frame"),
            (frame(CLOSE, b"\x00\x01"), 1002, "websocket_frame"),
            (frame(BINARY, bytes(9217)), 1009, "websocket_oversize"),
            (half + frame(CONTINUATION, bytes(4217)), 1009, "websocket_oversize"),
            (b"\x82\xff" + (1 << 62).to_bytes(8, "big") + MASK + b"x", 1009, "websocket_oversize")]:
        before = router.drops()
        client = dial(router).open()
        client.socket.sendall(wire)
        assert client.close_status() == status, wire[:16]
        assert router.drops() == {**before, reason: before.get(reason, 0) + 1}
    wait_until(lambda: not router.faces())


def test_a_bad_handshake_gets_its_status_and_no_face(start, dial):
    router = start(listen=[ANY_PORT])
    cases = [(400, ndn.interest("/bare")),
             (400, b"\x16\x03\x01\x02\x00"),  # TLS
             (400, request("POST / HTTP/1.1")),
             (400, request("GET / HTTP/1.0")),
             (400, request().replace(b"\r\n", b"\n")),
             (400, request(Host=None)),
             (400, request(Sec_WebSocket_Key="c2hvcnQ=")),
             (400, request(Origin="http://localhost", origin=SITE)),
             (400, request(**{"Origin ": SITE})),
             (400, request(Content_Length=1)),
             (426, request(Upgrade=None)),
             (426, request(Sec_WebSocket_Version=8)),
             (431, request(Cookie="c" * 16384)[:16384])]
    for status, wire in cases:
        client = dial(router)
        assert client.exchange(wire) == status, wire[:200]
        client.expect_end()
    assert (router.drops(), router.faces()) == ({"websocket_handshake": len(cases)}, {})
    dial(router).open(Cookie="c" * 16000)


@pytest.mark.parametrize("origins, admitted, refused", [
    (None, [None, "http://localhost:8080", "https://127.0.0.2", "http://[::1]:3000"],
     [SITE, "null", "", "*", "file://", "http://localhost.app.example", "http://192.0.2.1",
      "http://127.0.0.1.app.example", "http://localhost@app.example"]),
    (["HTTPS://App.Example:443/", "http://localhost:8080"], [None, SITE, "http://localhost:8080"],
     ["http://app.example", f"{SITE}:8443", f"{SITE}.org", "http://localhost", SITE + "e" * 300]),
    ([], [None], [SITE, "http://localhost"]),
    (["*"], [None, SITE, "null"], []),
], ids=["default", "listed", "none", "all"])
def test_only_pages_from_the_origins_connect(start, dial, origins, admitted, refused):
    router = start(listen=[{"address": ANY_PORT, "origins": origins}])
    for origin in refused:
        assert dial(router).exchange(request(Origin=origin)) == 403, origin
    for origin in admitted:
        dial(router).open(Origin=origin)
    assert router.status("drops.websocket_origin") == len(refused)
    assert len(router.faces()) == len(admitted)


def test_a_face_is_local_only_if_its_listener_says_so(start, dial):
    router = start(listen=[ANY_PORT, {"address": ANY_PORT, "origins": [SITE], "local": True}])
    plain, local = dial(router).open(), dial(router, 1).open(Origin=SITE)
    assert [face_of(router, client)["local"] for client in (plain, local)] == [False, True]
    plain.ask("/localhost/nfd/faces/list")
    router.wait_for("drops.scope", 1)

    listeners = [uri.encode() for uri in router.status("listen")]
    rows = [nfd.fields(row) for _, row in nfd.dataset(local, "faces/list")]
    assert [(row[nfd.TYPES["uri"]], row[nfd.TYPES["local_uri"]]) for row in rows] == [
        (b"wsclient://127.0.0.1:%d" % client.socket.getsockname()[1], listener)
        for client, listener in zip((plain, local), listeners)]
    assert [nfd.fields(row)[nfd.TYPES["local_uri"]]
            for _, row in nfd.dataset(local, "faces/channels")] == listeners


def test_a_local_listener_on_every_address_is_local_only_over_loopback(start, namespace, keep):
    namespace.ip("address add 192.0.2.1 dev lo")
    router = start(under=namespace.under,
                   listen=[{"address": "ws://0.0.0.0", "origins": [], "local": True}, "ws://[::1]"])
    with namespace.entered():
        for host in ("127.0.0.1", "192.0.2.1", "::1"):
            keep(WebSocketPeer((host, 9696))).open()
    assert [face["local"] for face in router.faces().values()] == [True, False, False]


def test_allow_and_the_limit_on_faces_apply(start, dial):
    router = start(listen=[{"address": ANY_PORT, "allow": ["127.0.0.1"]}], router={"max_faces": 2})
    assert dial(router, source="127.0.0.2").expect_end() == b""
    for _ in range(2):
        dial(router).open()
    with pytest.raises(EOFError):
        dial(router).open()
    wait_until(lambda: router.drops() == {"not_allowed": 1, "face_limit": 1})


def test_silent_connections_crowd_out_only_their_own_address(start, dial):
    router = start(listen=[ANY_PORT])
    slow = dial(router, source="127.0.0.2")
    slow.socket.sendall(request()[:20])
    crowd = [dial(router) for _ in range(HANDSHAKE_LIMIT)]
    assert crowd[0].expect_end() == b""
    assert slow.exchange(request()[20:]) == 101
    assert (router.drops(), len(router.faces())) == ({"websocket_crowded": 1}, 1)


def test_a_slow_reader_gets_whole_messages_and_congestion_marks(start, udp, dial):
    producer = udp()
    router = start({"up": producer}, listen=[ANY_PORT], congestion={"interval": "1ms"})
    client, wire = dial(router).open(), ndn.sized_data("/a", 8000)
    client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 256 << 10)
    client.fetch("/a", producer, wire)
    asked = 0
    while not router.status("link.congestion_marks"):
        client.socket.sendall(b"".join(frame(BINARY, ndn.interest("/a")) for _ in range(16)))
        asked += 16
        router.wait_for("cache.hits", asked)
    client.socket.sendall(frame(PING))
    frames = [client.next_frame() for _ in range(asked + 1)]
    frames.remove((PONG, b""))
    packets = [client.decoder.take(payload) for _, payload in frames]
    assert {packet.wire for packet in packets} == {wire}
    assert any(packet.marked for packet in packets)


@pytest.mark.parametrize("listener, message", [
    ("wss://127.0.0.1", "behind a TLS proxy"),
    ("ws://127.0.0.1/ws/", "serves every path"),
    ({"address": ANY_PORT, "local": True}, "local: a local face can manage the router"),
    ({"address": ANY_PORT, "local": True, "origins": ["*"]}, "local: with '*' in `origins`"),
    ({"address": "ws://192.0.2.1", "local": True, "origins": []}, "ws://192.0.2.1:9696 gets none"),
    ({"address": "tcp://127.0.0.1", "local": False}, "local: only a ws:// listener"),
    ({"address": "udp://127.0.0.1", "origins": []}, "origins: only a ws:// listener"),
    ({"address": ANY_PORT, "origins": ["app.example"]}, "is not an origin"),
    ({"address": ANY_PORT, "origins": ["https://*.example"]}, "is not an origin"),
    ({"address": ANY_PORT, "origins": [f"{SITE}/page"]}, "is not an origin"),
    ({"address": ANY_PORT, "origins": ["ws://localhost"]}, "where the page comes from"),
])
def test_a_mistake_in_a_listener_is_explained(listener, message):
    text = json.dumps({"listen": [listener]})
    assert message in run("cairnd", "-c", "-", "--check", input=text, status=2).stderr


def test_the_router_makes_no_websocket_connections(start):
    router = start()
    for uri, message in [("ws://127.0.0.1", "makes none"), ("wss://127.0.0.1", "TLS proxy")]:
        assert message in router.cairn("face", "add", "out", uri, status=2).stderr

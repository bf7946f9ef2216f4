import os
import random
import socket
import stat

import pytest

from support import ndn
from support.peers import StreamPeer
from support.programs import PATIENCE, run, wait_until

schemes = pytest.mark.parametrize("scheme", ["unix", "tcp"])


def producer_of(router, app, prefix="/", scheme="unix"):
    """An application with a route."""
    known = {face["id"] for face in router.faces().values()}
    producer = app(router, scheme)
    face, = wait_until(lambda: {face["id"] for face in router.faces().values()} - known)
    router.call("route.add", prefix=prefix, face=str(face))
    return producer


@schemes
def test_a_stream_may_be_split_anywhere(start, sockets, app, udp, scheme, workers):
    upstream = udp()
    consumer = app(start({"up": upstream}, listen=sockets, workers=workers), scheme)
    names = [f"/{'x' * size}" for size in (1, 200, 300, 8000)]
    for name in names:
        consumer.fetch(name, upstream)
    chance = random.Random(1)
    wire = b"".join(ndn.interest(name) for name in names * 20)
    at = 0
    while at < len(wire):
        size = chance.choice([1, 1, 1, 2, 3, 100, 3000])
        consumer.send(wire[at : at + size])
        at += size
    assert sorted(consumer.receive().name for _ in range(80)) == sorted(names * 20)


def test_a_burst_far_beyond_the_rings_loses_nothing(start, sockets, app, udp):
    upstream = udp()
    router = start({"up": upstream}, listen=sockets, congestion={"marking": False})
    consumer = app(router)
    wire = consumer.fetch("/a", upstream).wire
    consumer.send(ndn.interest("/a") * 50_000)
    assert consumer.read(len(wire) * 50_000) == wire * 50_000
    assert router.drops() == {}


def test_a_client_that_does_not_read_holds_up_no_one(start, sockets, app, udp):
    upstream = udp()
    router = start({"up": upstream}, listen=sockets)
    stuck, other = app(router), app(router)
    wire = other.fetch("/a", upstream, ndn.sized_data("/a", 8000)).wire
    stuck.send(ndn.interest("/a") * 3000)
    router.wait_for("data_out", 3001)
    other.fetch("/b", upstream)
    dropped = router.drops()["send_queue_full"]
    assert 16 << 20 < (3000 - dropped) * 8000 < 17 << 20
    assert all(stuck.receive().wire == wire for _ in range(3000 - dropped))
    stuck.fetch("/b")


def test_what_waits_for_a_client_that_leaves_is_counted(start, sockets, app, udp):
    upstream = udp()
    router = start({"up": upstream}, listen=sockets, congestion={"marking": False})
    client = app(router)
    client.fetch("/a", upstream, ndn.sized_data("/a", 8000))
    client.send(ndn.interest("/a") * 500)
    router.wait_for("data_out", 501)
    client.read(200 * 8000)
    client.socket.shutdown(socket.SHUT_WR)
    router.wait_for("faces", 1)
    rest = b"".join(iter(lambda: client.socket.recv(1 << 20), b""))
    router.wait_for("drops.face_down", 300 - len(rest) // 8000)


@schemes
def test_a_closed_face_takes_its_routes_but_not_its_last_data(start, sockets, app, scheme, workers):
    router = start(listen=sockets, workers=workers)
    consumer, producer = app(router), None
    router.wait_for("faces", 1)
    for number in range(20):
        producer = producer_of(router, app, scheme=scheme)
        asked = f"/{number}" if number % 2 else f"/{number}/v1"
        consumer.ask(asked, can_be_prefix=True)
        producer.answer(producer.expect("interest", asked), ndn.data(f"/{number}/v1"))
        producer.close()
        consumer.expect("data", f"/{number}/v1")
        router.wait_for("faces", 1)
        assert router.status("prefixes") == 0


def test_interests_pending_on_a_closed_face_are_refused(start, sockets, app):
    router = start(listen=sockets)
    producer = producer_of(router, app)
    consumer = app(router)
    consumer.ask("/a")
    producer.expect("interest", "/a")
    producer.close()
    assert consumer.expect("nack", "/a").nack == ndn.NO_ROUTE


def test_a_bad_packet_is_skipped_and_an_endless_one_ends_the_stream(start, sockets, app):
    router = start(listen=sockets)
    client = app(router)
    client.send(ndn.tlv(99, b"junk") + ndn.interest("/a"))
    client.expect("nack", "/a")
    client.send(b"\x06\xff" + b"\xff" * 8)
    with pytest.raises(EOFError):
        client.receive()
    router.wait_for("faces", 0)
    assert router.drops() == {"malformed": 1, "no_route": 1, "oversize": 1}


def test_the_largest_interest_goes_without_a_token_that_would_break_ndn_cxx(start, sockets, app):
    router = start(listen=sockets)
    producer = producer_of(router, app)
    name = "/" + "x" * (8800 - len(ndn.interest("/" + "x" * 300)) + 300)
    app(router).ask(name)
    assert producer.expect("interest", name).frame_sizes == [8800]


def test_only_a_remote_connection_ends_when_idle(start, keep, namespace, folder):
    namespace.ip("address add 192.0.2.1/32 dev lo")
    router = start(listen=["tcp://0.0.0.0:6363"], router={"face_idle": "1s"},
                   under=namespace.under)
    with namespace.entered():
        local, remote = (keep(StreamPeer(f"tcp://{host}:6363"))
                         for host in ("127.0.0.1", "192.0.2.1"))
    remote.ask("/localhost/a")
    with pytest.raises(EOFError):
        remote.receive()
    local.ask("/localhost/a")
    local.expect("nack", "/localhost/a")
    assert router.drops() == {"scope": 1, "no_route": 1}


@schemes
def test_a_configured_face_connects_again_and_keeps_its_routes(start, udp, keep, folder, scheme):
    server = keep(socket.socket(socket.AF_UNIX if scheme == "unix" else socket.AF_INET))
    server.settimeout(PATIENCE)
    server.bind(f"{folder}/up" if scheme == "unix" else ("127.0.0.1", 0))
    place = server.getsockname() if scheme == "unix" else "%s:%d" % server.getsockname()
    router = start(faces=[{"name": "up", "remote": f"{scheme}://{place}"}],
                   routes=[{"prefix": "/", "face": "up"}])
    wait_until(lambda: "Connection refused" in router.log)
    assert router.faces()["up"]["state"] == "down"
    server.listen()
    consumer = udp(router)
    for name in ("/a", "/b"):
        producer = keep(StreamPeer(sock=server.accept()[0]))
        producer.ask("/nowhere")  # answered only once the face is up
        producer.expect("nack", "/nowhere")
        consumer.fetch(name, producer)
        if name == "/a":
            producer.close()
    router.call("face.remove", face="up")
    with pytest.raises(EOFError):
        producer.receive()


def test_connections_past_the_limit_are_closed(start, sockets, app):
    router = start(listen=sockets, router={"max_faces": 8})
    clients = [app(router) for _ in range(8)]
    with pytest.raises(EOFError):
        clients[7].receive()
    clients[0].close()
    router.wait_for("faces", 6)
    client = app(router)
    client.ask("/a")
    client.expect("nack", "/a")
    assert router.drops()["face_limit"] == 1


def test_remotes_at_the_limit_do_not_shut_applications_out(start, sockets, app, udp):
    router = start(listen=sockets, router={"max_faces": 16})
    for _ in range(15):
        udp(router).ask("/a")
    router.wait_for("drops.face_limit", 1)
    client = app(router)
    client.ask("/a")
    client.expect("nack", "/a")


def test_the_unix_socket_is_taken_only_from_the_dead(start, sockets, folder):
    path = folder / "nfd/nfd.sock"
    first = start(listen=sockets)
    assert stat.S_IMODE(os.stat(path).st_mode) == 0o666
    (folder / "r.yaml").write_text(f"listen: ['unix://{path}']\nmanagement: {{socket: r.sock}}")
    assert "stop the NFD or the router" in run("cairnd", "-c", folder / "r.yaml", status=1).stderr
    first.kill()
    start(listen=sockets).stop()
    assert not path.exists()
    path.write_text("mine")
    assert "not a socket" in run("cairnd", "-c", folder / "r.yaml", status=1).stderr
    assert path.read_text() == "mine"

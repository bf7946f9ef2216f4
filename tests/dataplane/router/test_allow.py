"""Lists of the subnets that may use a listener, a port or the metrics."""
import json
import re
import socket

import pytest

from support.peers import StreamPeer, is_served
from support.programs import PATIENCE, run


def reload_with(router, **sections):
    path = router.folder / "cairn.yaml"
    path.write_text(json.dumps({**json.loads(path.read_text()), **sections}))
    return router.call("reload")


@pytest.mark.parametrize("listen, subnet, inside, outside", [
    ("0.0.0.0", "127.1.0.0/16", "127.1.2.3", "127.0.0.1"),
    ("[::]", "2001:db8::/32", "2001:db8::5", "::1"),
])
def test_only_listed_subnets_get_faces(start, namespace, udp, keep, listen, subnet, inside,
                                       outside):
    namespace.ip("address add 2001:db8::5/128 dev lo nodad")
    with namespace.entered():
        neighbour = udp((outside, 6363), host=outside)
        router = start(listen=[{"address": f"{scheme}://{listen}:6363", "allow": [subnet]}
                               for scheme in ("tcp", "udp")] + [f"udp://{listen}:6364"],
                       faces=[{"name": "own", "remote": neighbour.uri}], under=namespace.under)
        udp((outside, 6363), host=outside).ask("/a")
        streams = [keep(StreamPeer(sock=socket.create_connection((host, 6363), PATIENCE,
                                                                 (host, 0))))
                   for host in (inside, outside)]
        others = [udp((inside, 6363), host=inside), udp((outside, 6364), host=outside), neighbour]
    assert [is_served(peer) for peer in streams + others] == [True, False, True, True, True]
    assert (router.status("faces"), router.drops()) == (4, {"no_route": 4, "not_allowed": 2})


def test_a_reload_ends_the_faces_that_are_no_longer_allowed(start, udp, keep):
    plain = ["udp://127.0.0.1:0", "udp://127.0.0.1:0", "tcp://127.0.0.1:0"]
    router = start(listen=plain)
    first, second, kept = (udp(router.address(listener), host=host) for listener, host in
                           [(0, "127.0.0.1"), (1, "127.0.0.1"), (1, "127.0.0.2")])
    stream = keep(StreamPeer(router.status("listen.2")))
    assert all(map(is_served, (first, second, kept, stream)))

    narrow = [plain[0], {"address": plain[1], "allow": "127.0.0.2"},
              {"address": plain[2], "allow": []}]
    result = reload_with(router, listen=narrow)
    assert (result["needs_restart"], result["faces"]["removed"]) == ([], 2)
    assert set(router.faces()) == {first.uri, kept.uri} and stream.socket.recv(1) == b""
    second.ask("/a")
    router.wait_for("drops.not_allowed", 1)

    assert reload_with(router, listen=plain[:1])["needs_restart"] == ["listen"]
    second.ask("/a")
    router.wait_for("drops.not_allowed", 2)
    assert reload_with(router, listen=plain)["needs_restart"] == []
    assert is_served(second)


def test_a_port_makes_udp_faces_only_for_listed_subnets(wiring, udp):
    wiring.port(ip="192.0.2.1/24", allow=["192.0.2.0/25"])
    wiring.namespace.ip("address add 192.0.2.2/24 dev s0", "address add 192.0.2.200/24 dev s0")
    router = wiring.start()
    with wiring.namespace.entered():
        inside, outside = (udp(("192.0.2.1", 6363), host=f"192.0.2.{host}") for host in (2, 200))
    outside.ask("/a")
    assert is_served(inside)
    router.wait_for("drops.not_allowed", 1)
    result = reload_with(router, ports=[{**wiring.ports[0], "allow": ["192.0.2.128/25"]}])
    assert (result["needs_restart"], router.faces()) == ([], {})
    assert is_served(outside)


def test_the_metrics_see_ipv4_clients_of_an_ipv6_socket_as_ipv4(start, namespace):
    router = start(management={"metrics": "[::]:9363", "metrics_allow": ["127.0.0.2"]},
                   under=namespace.under)
    with namespace.entered():
        for host in ("127.0.0.1", "::1"):
            with socket.create_connection((host, 9363), PATIENCE) as line:
                assert line.recv(1) == b""
        with socket.create_connection(("127.0.0.2", 9363), PATIENCE, ("127.0.0.2", 0)) as line:
            line.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
            assert line.recv(12).endswith(b" 200")
    assert router.status("connections.metrics_refused") == 2


def listener(allow, address="udp://0.0.0.0"):
    return f"listen: [{{address: '{address}', allow: {allow}}}]"


@pytest.mark.parametrize("text, status, message", [
    (listener("[10.0.0.0/8, '2001:db8::/32']"), 0, "allow: its IPv6 subnets have no effect"),
    (listener("10.0.0.0/8", "tcp://[::]"), 2, r"only IPv4 subnets, and tcp://\[::\]:6363 takes no"),
    (listener("[]", "unix:///run/a"), 2, "a unix:// listener has no subnets"),
    (listener("10.1.2.3/8"), 2, "bits set past its length; the subnet starts at 10.0.0.0"),
    (listener("10.0.0.0/33"), 2, "must be 0 to 32"),
    (listener("10.0.0.0/"), 2, "must be 0 to 32"),
    (listener("lab.example"), 2, "is not a subnet such as"),
    (listener(["10.0.0.1"] * 4097), 2, "4097 items; the most is 4096"),
    ("listen: [{allow: 10.0.0.0/8}]", 2, "'address' is missing"),
    ("ports: [{name: p, device: net_null0, allow: 10.0.0.0/8}]", 2, "needs `ip`"),
    ("ports: [{name: p, device: net_null0, allow: [], ip: 10.0.0.1/8, on_demand: false}]", 2,
     "no use while `on_demand` is false"),
    ("management: {metrics_allow: 10.0.0.0/8}", 2, "no use without `metrics`"),
], ids=lambda value: str(value)[:30])
def test_a_list_that_is_wrong_or_has_no_effect_is_named(folder, text, status, message):
    (folder / "r.yaml").write_text(text)
    said = run("cairnd", "-c", "r.yaml", "--check", status=status, cwd=folder).stderr
    assert re.search(f"r.yaml:1: .*{message}", said), said

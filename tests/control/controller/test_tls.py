"""Between hosts, only the domain's controller may manage, and only its routers are managed."""
import json
import socket
import ssl
import subprocess

import pytest

from support.domain import Controller
from support.programs import PATIENCE, run, wait_until

REQUEST = b'{"version": 1, "operation": "demand"}\n'


def make_keys(folder, *routers):
    return run("cairn", "control", "keys", folder, *(f"--router={name}" for name in routers),
               "--json").stdout


@pytest.fixture
def secured(start, folder):
    """A router named a, and its port."""
    make_keys(folder / "keys", "a", "b")
    with socket.socket() as free:
        free.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        free.bind(("127.0.0.1", 0))  # held until the router has it too, so no other test takes it
        port = free.getsockname()[1]
        return start(management={"listen": f"127.0.0.1:{port}",
                                 "tls_file": str(folder / "keys/router-a.pem")}), port


def ask(port, key_file=None, most=ssl.TLSVersion.TLSv1_3, connection=None):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.maximum_version = most
    if key_file:
        context.load_cert_chain(key_file)
    try:
        connection = connection or socket.create_connection(("127.0.0.1", port), PATIENCE)
        with context.wrap_socket(connection) as line:
            line.sendall(REQUEST)
            return line.recv(4096)
    except (ssl.SSLError, ConnectionError):
        return b""


def test_only_the_domains_controller_gets_an_answer(secured, folder, keep):
    router, port = secured
    make_keys(folder / "other", "a")
    for _ in range(300):  # more than there are places for clients
        keep(socket.create_connection(("127.0.0.1", port)))
    assert b'"objects"' in ask(port, folder / "keys/controller.pem")
    before = router.status("policy.refused_connections")
    assert not ask(port) and not ask(port, folder / "other/controller.pem")
    assert not ask(port, folder / "keys/router-b.pem")
    assert not ask(port, folder / "keys/controller.pem", ssl.TLSVersion.TLSv1_2)
    plain = keep(socket.create_connection(("127.0.0.1", port), PATIENCE))
    plain.sendall(REQUEST)
    wait_until(lambda: router.status("policy.refused_connections") >= before + 5)


def test_a_flood_of_connections_does_not_end_another_hosts_handshake(secured, folder, keep):
    router, port = secured
    slow = socket.create_connection(("127.0.0.1", port), PATIENCE)
    for _ in range(200):
        keep(socket.create_connection(("127.0.0.1", port), PATIENCE, ("127.0.0.2", 0)))
    router.wait_for("policy.refused_connections", 201 - 64)
    assert b'"objects"' in ask(port, folder / "keys/controller.pem", connection=slow)


@pytest.mark.parametrize("node, keys, host, trouble", [
    ("a", "keys", "127.0.0.1", None),
    ("b", "keys", "127.0.0.1", "it has the key file of 'a', not that of 'b'"),
    ("a", "other", "127.0.0.1", "TLS: "),
])
def test_the_controller_manages_only_the_router_that_it_meant(secured, folder, cleanup, node, keys,
                                                              host, trouble):
    router, port = secured
    make_keys(folder / "other", "a")
    (folder / "map").write_text(f"{node} z 1\n")
    controller = Controller(folder, {
        "topology": "map", "sockets": "{node}.sock", "strategy": "racp",
        "routers": [{"node": node, "address": f"{host}:{port}"}],
        "origins": [{"prefix": "/o", "node": node}],
        "management": {"tls_file": f"{keys}/controller.pem"}})
    cleanup.callback(controller.stop)
    if trouble:
        wait_until(lambda: trouble in (controller.state()["routers"][0]["trouble"] or ""))
        assert router.status("policy.epoch") == 0
    else:
        router.wait_for("cache.strategy", "racp")
        controller.reload(strategy="lcd")
        router.wait_for("cache.strategy", "lcd")
        assert f"router {node} is out of reach" not in controller.log


def test_keys_are_private_kept_and_good_for_one_role(folder):
    make_keys(folder / "keys", "a")
    first = (folder / "keys/router-a.pem").read_bytes()
    files = json.loads(make_keys(folder / "keys", "a", "../b c"))["files"]
    assert [row["made"] for row in files] == [False, False, False, True]
    assert (folder / "keys/router-a.pem").read_bytes() == first
    assert {path.name: path.stat().st_mode & 0o777 for path in (folder / "keys").iterdir()} == {
        name: 0o600 for name in
        ["authority.key", "controller.pem", "router-a.pem", "router-..%2Fb%20c.pem"]}

    (folder / "keys/authority.key").unlink()
    assert "put it back" in run("cairn", "control", "keys", folder / "keys", "--router=a",
                                status=2).stderr
    assert (folder / "keys/router-a.pem").read_bytes() == first

    def refusal(**management):
        (folder / "r.yaml").write_text(json.dumps({"management": management}))
        return run("cairnd", "--check", "-c", folder / "r.yaml", status=2).stderr

    assert "needs `tls_file`" in refusal(listen="127.0.0.1")
    assert "not a router's key file" in refusal(listen="127.0.0.1", tls_file="keys/controller.pem")
    assert "must hold a private key" in refusal(listen="127.0.0.1", tls_file="r.yaml")
    assert "not an address such as" in refusal(listen="127.0.0.1:70000", tls_file="r.yaml")
    (folder / "keys/router-a.pem").chmod(0o644)
    assert "any user may open it" in refusal(listen="127.0.0.1", tls_file="keys/router-a.pem")


def test_a_certificate_that_has_expired_by_the_clock_is_no_mistake_in_the_file(folder):
    make_keys(folder / "keys", "a")
    path = folder / "keys/router-a.pem"
    key, _, authority = (f"-----BEGIN{part}" for part in path.read_text().split("-----BEGIN")[1:])
    expired = subprocess.check_output(["openssl", "x509", "-in", path, "-signkey", path,
                                       "-days", "0"], text=True)
    path.write_text(key + expired + authority)
    (folder / "r.yaml").write_text(json.dumps({"management": {"listen": "127.0.0.1",
                                                              "tls_file": str(path)}}))
    assert "has expired" in run("cairnd", "--check", "-c", folder / "r.yaml", status=1).stderr

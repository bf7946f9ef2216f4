"""Clients cannot take the router's last descriptors, nor one of them all of its faces."""
import os
import re
import resource
import select
import socket
import subprocess
import sys
import urllib.request

import pytest

from support import ndn
from support.peers import StreamPeer, is_served
from support.programs import PATIENCE, Management, wait_until

FEW_FILES = ["prlimit", "--nofile=256:256"]


def connect_from(keep, host, address):
    return keep(StreamPeer(sock=socket.create_connection(address, PATIENCE, (host, 0))))


def metrics_url(router):
    return re.search(r"metrics at (\S+)", router.log)[1]


def test_the_soft_limit_is_raised_to_the_hard_one(start):
    router = start(under=["prlimit", "--nofile=128:900"])
    assert router.status("connections.open_file_limit") == 900


def test_clients_leave_descriptors_for_the_operator(start, sockets, app, keep, folder):
    router = start(listen=sockets, under=FEW_FILES, management={"metrics": 0},
                   router={"state_dir": str(folder / "state")})
    assert "the limit of 256 open files leaves fewer than 128 for connections" in router.log
    served = [is_served(app(router)) for _ in range(300)]
    assert 80 < sum(served) < 128
    assert router.status("drops.descriptor_limit") == served.count(False)

    assert keep(Management(router.path)).request("reload")["result"]["needs_restart"] == []
    with urllib.request.urlopen(metrics_url(router), timeout=PATIENCE) as page:
        assert b"cairn_open_file_limit 256\n" in page.read()
    server = keep(socket.create_server(("127.0.0.1", 0)))
    server.settimeout(PATIENCE)
    router.call("face.add", name="up", remote="tcp://%s:%d" % server.getsockname())
    assert is_served(keep(StreamPeer(sock=server.accept()[0])))
    router.stop()
    assert (folder / "state/cache.snapshot").exists()


def test_remote_connections_leave_room_for_other_hosts_and_applications(start, app, keep, namespace,
                                                                        folder):
    namespace.ip("address add 192.0.2.1/24 dev lo")
    router = start(listen=["tcp://192.0.2.1:6363", f"unix://{folder}/nfd.sock"],
                   under=[*namespace.under, *FEW_FILES])
    with namespace.entered():
        served = [sum(is_served(connect_from(keep, f"192.0.2.{host}", ("192.0.2.1", 6363)))
                      for _ in range(130)) for host in range(2, 6)]
    assert served[0] > 80 and served[1] > 0 and served[3] == 0
    assert is_served(app(router))


def test_silent_faces_make_way_when_a_new_remote_is_refused(start, udp):
    producer = udp()
    router = start({"up": producer}, router={"max_faces": 128})
    waiting = udp(router, host="127.0.0.2")
    waiting.ask("/slow")
    interest = producer.expect("interest", "/slow")
    for number in range(120):
        udp(router).ask(f"/{number}")
    wait_until(lambda: router.drops().get("face_share"), "a refusal")
    newcomer = udp(router)
    wait_until(lambda: newcomer.ask("/new") or newcomer.uri in router.faces(), "a face")
    assert producer.answer(interest) == waiting.receive().wire


def test_one_address_cannot_take_all_faces_and_gets_back_what_it_ends(start, sockets, udp, keep):
    router = start(listen=sockets, router={"max_faces": 128})
    address, streams = router.address(), router.address(1)
    first = connect_from(keep, "127.0.0.1", streams)
    assert is_served(first)
    for _ in range(120):
        udp(address).ask("/a")
    router.wait_for("drops.face_share", 16)
    assert router.status("faces") == 105  # of the 112 that can be made on demand
    assert is_served(udp(address, host="127.0.0.2"))
    assert not is_served(connect_from(keep, "127.0.0.1", streams))

    for face in list(router.faces().values())[:20]:
        router.call("face.remove", face=str(face["id"]))
    assert is_served(udp(address))


def test_a_host_with_many_ipv6_addresses_leaves_faces_to_other_networks(start, udp, namespace):
    hosts = [f"2001:db8:1::{number:x}" for number in range(1, 121)]
    namespace.ip(*(f"address add {host} dev lo nodad" for host in [*hosts, "2001:db8:2::1"]))
    router = start(listen=["udp://[2001:db8:1::1]:6363"], router={"max_faces": 128},
                   under=namespace.under)
    with namespace.entered():
        for host in hosts:
            udp((hosts[0], 6363), host=host).ask("/a")
        router.wait_for("drops.face_share", 11)
        assert is_served(udp((hosts[0], 6363), host="2001:db8:2::1"))


def test_a_user_with_many_loopback_addresses_leaves_faces_to_applications(start, sockets, app,
                                                                          keep):
    router = start(listen=sockets, router={"max_faces": 128})
    streams = router.address(1)
    assert sum(is_served(connect_from(keep, f"127.0.1.{host}", streams))
               for host in range(1, 129)) == 109
    assert is_served(app(router))


ASK_AS_NOBODY = """
import os, socket, sys
os.chdir(os.path.dirname(sys.argv[1]))
os.setuid(65534)
with socket.socket(socket.AF_UNIX) as line:
    line.connect(os.path.basename(sys.argv[1]))
    line.sendall(bytes.fromhex(sys.argv[2]))
    sys.exit(not line.recv(1))
"""


@pytest.mark.skipif(os.geteuid() != 0, reason="acting as another user needs root")
def test_one_user_leaves_faces_to_other_users_and_to_remotes(start, sockets, app, udp):
    router = start(listen=sockets, router={"max_faces": 128})
    assert sum(is_served(app(router)) for _ in range(128)) == 105
    subprocess.run([sys.executable, "-c", ASK_AS_NOBODY, sockets[2].removeprefix("unix://"),
                    ndn.interest("/a").hex()], check=True, timeout=PATIENCE)
    assert is_served(udp(router))


def test_the_stations_of_one_port_leave_faces_to_the_others(wiring):
    crowded, other = (wiring.station(wiring.port(), 2) for _ in range(2))
    router = wiring.start(router={"max_faces": 128})
    for number in range(120):
        crowded.mac = f"02:00:00:01:00:{number:02x}"
        crowded.ask("/a")
    router.wait_for("drops.face_share", 15)
    assert is_served(other)


def test_listeners_rest_while_no_descriptor_is_free(start, sockets, app, keep):
    router = start(listen=sockets, management={"metrics": 0})
    began = router.status("uptime_s")
    limits = resource.prlimit(router.process.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(router.process.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    clients, manager = [app(router, "unix"), app(router, "tcp")], keep(Management(router.path))
    host, port = metrics_url(router).split("/")[2].split(":")
    scraper = keep(socket.create_connection((host, int(port)), PATIENCE))
    scraper.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
    wait_until(lambda: router.status("connections.accept_pauses") >= 12)
    status = router.status()
    assert status["connections"]["accept_pauses"] <= 4 * (2 + 11 * (status["uptime_s"] - began))
    assert 1 <= router.log.count("cannot accept connections for now: Too many open files") <= 2

    resource.prlimit(router.process.pid, resource.RLIMIT_NOFILE, limits)
    assert all(map(is_served, clients)) and "result" in manager.request("status")
    assert scraper.recv(12).endswith(b" 200")
    assert "listeners paused" in router.cairn("status").stdout


def test_idle_clients_of_the_metrics_push_out_only_their_own(start, keep):
    router = start(management={"metrics": 0})
    host, port = metrics_url(router).split("/")[2].split(":")
    patient = keep(socket.create_connection((host, int(port)), PATIENCE, ("127.0.0.2", 0)))
    idle = [keep(socket.create_connection((host, int(port)), PATIENCE)) for _ in range(200)]
    router.wait_for("connections.metrics_refused", 201 - 64)
    assert idle[0].recv(1) == b"" and not select.select([idle[-1]], [], [], 0)[0]
    with urllib.request.urlopen(metrics_url(router), timeout=PATIENCE) as page:
        assert page.status == 200
    patient.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
    assert patient.recv(12).endswith(b" 200")

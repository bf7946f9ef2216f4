"""The examples of PSync and ndn-svs across two routers, and python-ndn's pynfdc."""
import os

import pytest

from support.programs import wait_until
from support.stock import Applications, need


@pytest.fixture
def pair(start, folder, cleanup, workers):
    """The programs of two hosts, whose routers send everything to each other."""
    routers = [start(listen=["udp://127.0.0.1:0", f"unix://{folder}/{name}.sock"], workers=workers,
                     prefixes=[{"prefix": "/", "forwarding": "multicast"}]) for name in "ab"]
    for router, other in (routers, reversed(routers)):
        router.cairn("face", "add", "other", other.status("listen")[0])
        router.cairn("route", "add", "/", "other")
    return [Applications(f"unix://{folder}/{name}.sock", folder, cleanup) for name in "ab"]


def test_psync_carries_updates_both_ways(pair):
    need("psync-full-sync")
    logs = []
    for host, name in zip(pair, "ab"):
        host.environment["NDN_LOG"] = "examples.*=INFO"
        logs.append(host.start("psync-full-sync", "/sync", f"/{name}", 40, 1))
    wait_until(lambda: "Update /b-" in logs[0].read_text() and "Update /a-" in logs[1].read_text())


def test_svs_carries_a_chat(pair):
    need("svs-chat", "nfdc")
    logs = []
    for host, name in zip(pair, "ab"):
        os.mkfifo(host.home / "keyboard")
        logs.append(host.start("sh", "-c", f'exec svs-chat /{name} <>"$HOME/keyboard"'))
        wait_until(lambda: host.nfdc("fib list").count("/ndn/svs") == 2)

    def is_heard(host, name, log):
        """SVS may sit on a member's first news for 30 s, unless more follows."""
        (host.home / "keyboard").write_text(f"hello from {name}\n")
        return f"hello from {name}" in log.read_text()

    for host, name, log in zip(pair, "ab", reversed(logs)):
        wait_until(lambda: is_heard(host, name, log))


def test_pynfdc_reads_and_changes_the_router(start, folder, cleanup):
    need("pynfdc")
    router = start(listen=[f"unix://{folder}/nfd.sock", "udp://127.0.0.1:0"])
    host = Applications(f"unix://{folder}/nfd.sock", folder, cleanup)

    def pynfdc(*words):
        return host.run("pynfdc", *words).decode()

    assert "nFibEntries" in pynfdc("status")
    assert pynfdc("New-Face", "udp4://127.0.0.1:9").startswith("200")
    face = router.faces()["udp://127.0.0.1:9"]["id"]
    assert "udp4://127.0.0.1:9" in pynfdc("face") and "udp4://127.0.0.1:9" in pynfdc("face", face)
    assert pynfdc("New-Route", "/film", face).startswith("200")
    assert "/film" in pynfdc("route")
    assert pynfdc("Set-Strategy", "/film", "asf").startswith("200")
    assert "/localhost/nfd/strategy/asf" in pynfdc("strategy")
    assert pynfdc("Remove-Face", face).strip().endswith("OK")
    assert "udp://127.0.0.1:9" not in router.faces()

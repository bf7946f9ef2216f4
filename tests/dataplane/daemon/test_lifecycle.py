import os
import signal
import subprocess

import pytest

from support import ndn
from support.generator import free_uri
from support.programs import run


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_busy_router_cleanly(start, udp, workers, how):
    router = start({"up": udp()}, workers=workers)
    consumer = udp(router)
    for i in range(500):
        consumer.ask(f"/{i}")
    router.stop(how)
    assert (router.process.returncode, os.path.exists(router.path)) == (0, False)


def test_a_killed_router_starts_again_in_the_same_place(start, udp):
    producer = udp()
    listen = [free_uri()]
    first = start({"up": producer}, listen=listen)
    consumer = udp(first)
    first.kill()
    assert "start cairnd" in first.cairn("status", status=1).stderr
    start({"up": producer}, listen=listen, management={"socket": first.path})
    consumer.fetch("/a", producer)


def test_several_routers_share_a_host(start, udp):
    producer = udp()
    routers = [start({"up": producer})]
    for _ in range(2):
        routers.append(start(faces=[{"name": "up", "remote": routers[-1].status("listen.0")}],
                             routes=[{"prefix": "/", "face": "up"}]))
    udp(routers[-1]).fetch("/a", producer)
    assert [router.status("cache.entries") for router in routers] == [1, 1, 1]


def test_a_pinned_worker_that_spins_forwards(start, udp):
    producer, core = udp(), max(os.sched_getaffinity(0))
    router = start({"up": producer}, router={"cores": [core], "poll": "busy"})
    udp(router).fetch("/a", producer)
    threads = map(int, os.listdir(f"/proc/{router.process.pid}/task"))
    assert {core} in map(os.sched_getaffinity, threads)
    assert router.status("workers.0.core") == core


def test_an_ordinary_user_needs_one_core_and_no_configuration(launch, udp, namespace, nobody):
    one_core = ["taskset", "--cpu-list", str(max(os.sched_getaffinity(0)))]
    launch([], nobody.socket, program=nobody.build / "cairnd",
           under=[*namespace.under, *one_core, *nobody.under()])
    listening = subprocess.check_output([*namespace.under, "ss", "-Hlntu"], text=True)
    assert sorted(line.split()[4] for line in listening.splitlines()) == [
        "127.0.0.1:6363", "[::1]:6363"]
    with namespace.entered():
        consumer, producer = udp(("127.0.0.1", 6363)), udp()
    consumer.ask("/a")
    assert consumer.receive().nack == ndn.NO_ROUTE
    nobody.run("cairn", "face", "add", "up", producer.uri)
    nobody.run("cairn", "route", "add", "/", "up")
    consumer.fetch("/a", producer)


def test_the_usual_port_may_be_taken_only_when_there_is_a_configuration(start, udp, namespace,
                                                                        nobody):
    with namespace.entered():
        udp(port=6363)
    assert "going on without it" in start(under=namespace.under, listen=None).log
    assert "ss -ulpn sport = :6363" in nobody.run("cairnd", under=namespace.under, status=1).stderr


def test_help_and_version_start_nothing():
    assert "Example:" in run("cairnd", "--help").stdout
    assert run("cairnd", "--version").stdout.startswith("cairnd 0.")
    assert "did you mean '--check'" in run("cairnd", "--chek", status=2).stderr


def test_a_verdict_that_cannot_be_written_is_a_failure():
    to_full_disk = ["sh", "-c", '"$@" >/dev/full', "sh"]
    assert "cannot write" in run("cairnd", "--check", under=to_full_disk, status=1).stderr

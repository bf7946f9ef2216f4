import json
import random
import subprocess

import pytest

from support.programs import BUILD, PROJECT, wait_until
from support.stock import Applications, need


@pytest.fixture
def host(start, sockets, folder, cleanup):
    router = start(listen=sockets)
    applications = Applications(sockets[2], folder, cleanup)
    applications.router = router
    return applications


def test_ndnping_hears_from_ndnpingserver_over_tcp(host, folder, cleanup):
    need("ndnping", "ndnpingserver")
    tcp = Applications(host.router.status("listen")[1].replace("tcp", "tcp4"), folder, cleanup)
    tcp.start("ndnpingserver", "/site")
    host.router.wait_for("prefixes", 1)
    assert b"5 packets transmitted, 5 received" in host.run("ndnping", "-c5", "-i5", "/site")


def test_ndnpeek_gets_what_ndnpoke_left_and_then_the_cached_copy(host):
    need("ndnpeek", "ndnpoke")
    host.start("ndnpoke", "/note/1", given=b"hello")
    host.router.wait_for("prefixes", 1)
    assert host.run("ndnpeek", "-p", "/note/1") == b"hello"
    host.router.wait_for("faces", 0)
    assert host.run("ndnpeek", "-p", "/note/1") == b"hello"
    host.run("ndnpeek", "/note/2", status=4)  # a Nack


def test_ndnget_fetches_from_ndnserve_and_then_from_the_cache(host):
    need("ndnget", "ndnserve")
    film = random.Random(1).randbytes(3_000_000)
    host.start("ndnserve", "-q", "-f", 600_000, "/film", given=film)
    host.router.wait_for("prefixes", 1)
    assert host.run("ndnget", "-q", "/film") == film
    before = host.router.status("data_in")
    assert host.run("ndnget", "-q", "/film") == film
    assert host.router.status("data_in") <= before + 1  # the version, which is fresh for a moment


def test_nfdc_shows_and_changes_everything(host, udp):
    need("nfdc")
    remote = udp().uri
    for command, expected in [
        (f"face create {remote}", "face-created id=2"),
        (f"face create {remote} persistency permanent mtu 1400 congestion-marking off",
         "persistency=permanent reliability=off congestion-marking=off"),
        ("face show 2", "mtu=1400"),
        (f"route add /a {remote} cost 10", "origin=static cost=10 flags=child-inherit"),
        ("route add /a/b 2 origin nlsr capture no-inherit expires 600000", "flags=capture"),
        ("route list origin nlsr", "prefix=/a/b nexthop=2 origin=nlsr cost=0 flags=capture"),
        ("route remove /a/b 2 origin nlsr", "route-removed"),
        ("fib list", "/a nexthops={faceid=2 (cost=10)}"),
        ("strategy set /a /localhost/nfd/strategy/multicast", "multicast/v=5"),
        ("strategy show /a", "multicast/v=5"),
        ("strategy unset /a", "strategy-unset"),
        ("cs config capacity 100 admit off", "capacity=100 admit=off serve=on"),
        ("cs erase /a", "count=0"),
        ("cs info", "capacity=100"),
        ("channel list", "nfd/nfd.sock"),
        ("status report", "prefix=/ strategy=/localhost/nfd/strategy/best-route/v=5"),
        ("status report xml", "<version>cairn-"),
        (f"face destroy {remote}", "face-destroyed id=2"),
    ]:
        assert expected in host.nfdc(command)
    assert "Unknown strategy" in host.nfdc("strategy set /a /localhost/nfd/strategy/ncc", status=7)
    assert "reliability=on" in host.nfdc(f"face create {remote} reliability on")


def test_nfd_autoreg_gives_a_new_remote_a_route(host, udp):
    need("nfd-autoreg")
    peer = udp(host.router)
    host.start("nfd-autoreg", "--all-faces-prefix=/hub")
    wait_until(lambda: host.router.status("interests_in") >= 2)  # its list, and its subscription
    peer.ask("/a")
    route, = wait_until(lambda: host.router.call("route.list")["routes"])
    assert (route["prefix"], route["origin"]) == ("/hub", "autoreg")


def test_the_benchmark_fetches_through_both_forwarders():
    need("nfd", "nfdc", "ndnget", "ndnserve")
    result = json.loads(subprocess.run(
        [PROJECT / "scripts/bench_ndnget.py", "--cairnd", BUILD / "cairnd", "--megabytes", "1",
         "--rounds", "1", "--json"], stdout=subprocess.PIPE, check=True).stdout)
    cairn, nfd = (result["medians"]["cache, cubic"][kind]["mbit_per_s"]
                  for kind in ("cairn", "nfd"))
    assert result["ratios"]["cache, cubic"] == cairn / nfd > 0

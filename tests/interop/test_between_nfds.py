"""Cairn with NFD as its neighbour, between ndnget and ndnserve."""
import random

import pytest

from support.lossy import LossyRelay
from support.namespaces import Namespace
from support.programs import wait_until
from support.stock import Applications, need, start_nfd

FILM = random.Random(1).randbytes(1_000_000)


def cable(middle, side, number, kernel_ip):
    """The router has rN, 10.0.N.1 and 02:00:00:00:0N:01; the NFD has eth0, and 2 in place of 1."""
    middle.ip(f"link add r{number} address 02:00:00:00:0{number}:01 type veth peer name eth0 "
              f"address 02:00:00:00:0{number}:02 netns {side.name}",
              *[f"address add 10.0.{number}.1/24 dev r{number}"] * kernel_ip,
              f"link set r{number} up")
    side.ip(f"address add 10.0.{number}.2/24 dev eth0", "link set eth0 up")
    wait_until(lambda: "state UP" in side.ip("link show eth0"))


@pytest.mark.parametrize("link", ["udp", "tcp", "ether", "udp on ports"])
def test_a_file_crosses_cairn_and_is_then_served_by_it(start, namespace, keep, folder, cleanup,
                                                       link):
    need("nfd", "nfdc", "ndnget", "ndnserve")
    sides = [keep(Namespace()) for _ in range(2)]
    for number, side in enumerate(sides):
        cable(namespace, side, number, link in ("udp", "tcp"))
    near, far = (start_nfd(side, folder, cleanup) for side in sides)
    ports = [{"name": f"p{n}", "device": f"net_af_packet{n},iface=r{n}",
              **({"ip": f"10.0.{n}.1/24"} if link == "udp on ports" else {})}
             for n in range(2) if link not in ("udp", "tcp")]
    router = start(listen=["udp://0.0.0.0", "tcp://0.0.0.0", f"unix://{folder}/cairn.sock"],
                   ports=ports, under=namespace.under)
    middle = Applications(f"unix://{folder}/cairn.sock", folder, cleanup)

    # Cairn is set up by nfdc too. With reliability, the near NFD wants an Ack for every frame.
    if link == "ether":
        to_cairn, to_far = "ether://[02:00:00:00:00:01]", "ether://[02:00:00:00:01:02]"
        middle.nfdc("face create ether://[02:00:00:00:00:02] local dev://p0")
        middle.nfdc(f"face create {to_far} local dev://r1")
        near.nfdc(f"face create {to_cairn} local dev://eth0 reliability on")
    else:
        to_cairn, to_far = f"{link[:3]}://10.0.0.1", f"{link[:3]}://10.0.1.2"
        middle.nfdc(f"face create {to_far}")
        near.nfdc(f"face create {to_cairn} reliability on")
    near.nfdc(f"route add /film {to_cairn}")
    near.nfdc("cs config admit off")
    middle.nfdc(f"route add /film {to_far}")
    far.start("ndnserve", "-q", "-f", 600_000, "/film", given=FILM)
    wait_until(lambda: "/film" in far.nfdc("fib list"))

    assert near.run("ndnget", "-q", "/film") == FILM
    before = router.status("data_in")
    assert near.run("ndnget", "-q", "/film") == FILM
    assert router.status("data_in") <= before + 1  # the version, which is fresh for a moment
    assert router.status("link.acks_out") >= 2 * len(FILM) // 8000
    assert not {"malformed", "bad_link_header", "unknown_critical"} & set(router.drops())


@pytest.mark.parametrize("sender", ["cairn", "nfd"])
def test_reliability_repairs_a_lossy_link_to_nfd(start, namespace, keep, folder, cleanup, sender):
    need("nfd", "nfdc", "ndnget", "ndnserve")
    router = start(listen=["udp://127.0.0.1:7000", f"unix://{folder}/cairn.sock"], workers=2,
                   under=namespace.under)
    hosts = {"cairn": Applications(f"unix://{folder}/cairn.sock", folder, cleanup),
             "nfd": start_nfd(namespace, folder, cleanup)}
    with namespace.entered():
        relay = keep(LossyRelay(("127.0.0.1", 7000), ("127.0.0.1", 6363)))
    for (kind, host), uri in zip(hosts.items(), relay.uris):
        assert "reliability=on" in host.nfdc(f"face create {uri} mtu 1400 reliability on")
        if kind != sender:
            receiver = host
            host.nfdc(f"route add /film {uri}")
    hosts[sender].start("ndnserve", "-q", "/film/v=1", given=FILM)
    wait_until(lambda: "/film" in hosts[sender].nfdc("fib list"))

    # ndnget may ask for nothing twice, so the forwarders must repair every loss.
    assert receiver.run("ndnget", "-q", "--pipeline-type=fixed", "--pipeline-size=8", "--retries=0",
                        "--lifetime=30000", "/film/v=1") == FILM
    router.wait_for("link.unacked_bytes", 0)
    assert router.status("link.repeats") > 0
    assert relay.largest <= 1400
    assert not {"malformed", "bad_link_header", "bad_fragment"} & set(router.drops())

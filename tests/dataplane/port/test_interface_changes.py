"""Ports whose kernel interface is deleted, renamed or changed while the router runs."""
import glob
import os
import resource
import socket

import pytest

from support import ndn
from support.hosts import IPV4, IPV6, Lan, give_address
from support.programs import wait_until
from support.wiring import port_mac

AF_XDP = 44
OTHER_MAC = "02:00:00:00:aa:aa"
NAMES = [f"/t/{i}" for i in range(40)]


def remake(wiring, router, **cable):
    wiring.namespace.ip("link del r0")
    router.wait_for("ports.0.up", False)
    wiring.namespace.cable("r0", "s0", **{"mac": port_mac(0), **cable})
    await_link(wiring, router)


def await_link(wiring, router):
    router.wait_for("ports.0.up", True)
    wait_until(lambda: all("state UP" in wiring.namespace.ip(f"link show {end}")
                           for end in ("r0", "s0")))


def fetch_through(wiring, round, to=None):
    """From a new station, and from the one that the router has the face `up` for."""
    consumer, producer = wiring.station(0, 9, to=to), wiring.station(0, 2, to=to)
    consumer.fetch_all([f"/{round}{name}" for name in NAMES], producer)
    return producer


def sockets(router):
    folder = f"/proc/{router.process.pid}/fd"
    return sum("socket:" in os.path.realpath(f"{folder}/{fd}") for fd in os.listdir(folder))


def under_for_xdp(folder):
    """Keeps libxdp's pinned programs off the host, and excuses the driver's own leak."""
    try:
        socket.socket(AF_XDP, socket.SOCK_RAW).close()
    except OSError as error:
        pytest.skip(f"there are no AF_XDP sockets: {error}")
    (folder / "leaks").write_text("leak:xsk_umem__create\n")
    return ["env", f"LSAN_OPTIONS=suppressions={folder}/leaks:print_suppressions=0", "unshare",
            "--mount", "sh", "-c", 'mount -t tmpfs none /sys/fs/bpf; exec "$@"', "sh"]


@pytest.mark.parametrize("device", ["net_af_packet0,iface=r0,qpairs=2", "net_pcap0,iface=r0",
                                    "net_af_xdp0,iface=r0"])
def test_an_interface_that_is_made_again_works_again(wiring, folder, device):
    driver = device.split("0")[0]
    if not glob.glob(f"/usr/lib/*/dpdk/pmds-*/librte_{driver}.so*"):
        pytest.skip(f"DPDK has no {driver}")
    wiring.face("up", wiring.port(mac=port_mac(0)))
    wiring.ports[0]["device"] = device
    router = wiring.start("up", workers=2, under=under_for_xdp(folder) if "xdp" in device else ())
    fetch_through(wiring, "first")
    open_sockets, buffers = sockets(router), router.status("buffers.in_use")
    for round in range(3):
        remake(wiring, router)
        fetch_through(wiring, round)
    assert router.status("ports.0.resets") == 3
    router.wait_for("ports.0.frames_in", 4 * 2 * len(NAMES))
    wait_until(lambda: sockets(router) <= open_sockets)  # a management connection may linger
    wiring.namespace.ip(f"link set r0 address {OTHER_MAC}")
    router.wait_for("ports.0.resets", 4)
    wait_until(lambda: abs(router.status("buffers.in_use") - buffers) < 100)
    wiring.namespace.ip("link set r0 down")
    router.wait_for("ports.0.up", False)
    wiring.namespace.ip("link set r0 up")
    await_link(wiring, router)
    fetch_through(wiring, "last")


def test_a_port_without_its_interface_is_down_and_the_others_go_on(wiring, workers):
    gone, steady = wiring.port(), wiring.port()
    wiring.face("up", gone)
    consumer, spare = wiring.face("down", steady), wiring.face("spare", steady)
    router = wiring.start("up", "spare", workers=workers)
    wiring.namespace.ip("link del r0")
    wait_until(lambda: "port p0: r0 is gone; waiting for it" in router.log)
    assert not router.status("ports.0.up") and router.faces()["up"]["state"] == "down"
    consumer.fetch("/a", spare)
    router.call("face.add", name="lan", port="p0", remote="ether://01:00:5e:00:17:aa")


def test_a_router_that_is_out_of_descriptors_still_follows_its_links(wiring):
    wiring.face("up", wiring.port())
    router = wiring.start("up")
    router.status()
    limits = resource.prlimit(router.process.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(router.process.pid, resource.RLIMIT_NOFILE, (8, limits[1]))
    wiring.namespace.ip("link set s0 down")
    router.wait_for("ports.0.up", False)
    wiring.namespace.ip("link set s0 up")
    await_link(wiring, router)
    resource.prlimit(router.process.pid, resource.RLIMIT_NOFILE, limits)


def test_an_interface_that_is_made_again_unseen_under_its_old_index(wiring):
    wiring.face("up", wiring.port())
    router = wiring.start("up")
    index = wiring.namespace.ip("link show r0").split(":")[0]
    with router.paused():
        wiring.namespace.ip("link del r0",
                            f"link add r0 index {index} address {port_mac(0)} type veth peer s0",
                            "link set r0 up", "link set s0 up")
    router.wait_for("ports.0.resets", 1)
    await_link(wiring, router)
    fetch_through(wiring, "again")


def test_a_port_follows_the_name_and_not_the_renamed_interface(wiring):
    wiring.face("up", wiring.port())
    router = wiring.start("up")
    with router.paused():
        wiring.namespace.ip(*(step for end in "rs" for step in (
            f"link set {end}0 down", f"link set {end}0 name {end}9", f"link set {end}9 up")))
        wiring.namespace.cable("r0", "s0", mac=port_mac(0))
    router.wait_for("ports.0.resets", 1)
    await_link(wiring, router)
    fetch_through(wiring, "again")


@pytest.mark.parametrize("given", [False, True], ids=["own address", "mac given"])
def test_a_port_takes_its_interface_s_new_address_unless_it_was_given_one(wiring, given):
    wiring.face("up", wiring.port(**({"mac": port_mac(0)} if given else {})))
    router = wiring.start("up")
    wiring.namespace.ip(f"link set r0 address {OTHER_MAC}")
    router.wait_for("ports.0.resets", 1)
    await_link(wiring, router)
    mac = port_mac(0) if given else OTHER_MAC
    assert router.status("ports.0.mac") == fetch_through(wiring, "new", mac).heard_from == mac


def test_faces_follow_the_mtu_up_to_that_of_the_start(wiring):
    port = wiring.port()
    wiring.face("up", port)
    wiring.face("narrow", port, mtu=1400)
    router = wiring.start("up")
    for mtu, of_faces in [(1300, [1300, 1300]), (9000, [1500, 1400])]:
        remake(wiring, router, mtu=mtu)
        assert [router.faces()[name]["mtu"] for name in ("up", "narrow")] == of_faces
        fetch_through(wiring, mtu)
    wiring.namespace.ip("link set r0 mtu 100")
    wait_until(lambda: "port p0: MTU: r0 has 100, not 256" in router.log)
    assert not router.status("ports.0.up")


@pytest.mark.parametrize("family", [IPV4, IPV6], ids=lambda family: family.name)
def test_udp_faces_work_on_an_interface_with_a_new_address_and_mtu(wiring, keep, family):
    lan = Lan(wiring, keep, family)
    producer, consumer = lan.face("up"), lan.peer()
    router = wiring.start("up", workers=2)
    consumer.fetch("/before", producer)
    wiring.namespace.ip("link del r0")
    wiring.namespace.cable("r0", "s0", mac=OTHER_MAC, mtu=1300)
    wiring.namespace.ip(f"link set s0 netns {lan.host.name}")
    lan.host.ip("link set s0 up")
    give_address(lan.host, "s0", family.subnet(2))
    wait_until(lambda: router.status("ports.0.mtu") == 1300 and router.status("ports.0.up"))
    consumer.fetch("/after", producer, ndn.data("/after", content=bytes(3000)))


@pytest.mark.skipif(not os.path.exists("/dev/net/tun"), reason="there is no /dev/net/tun")
def test_a_tap_port_makes_its_interface_again(wiring, udp):
    wiring.ports.append({"name": "p0", "device": "net_tap0,iface=s0"})
    with wiring.namespace.entered():
        producer = udp()
    wiring.faces.append({"name": "up", "remote": producer.uri})
    router = wiring.start("up", workers=2)
    mac = router.status("ports.0.mac")
    for round in (1, 2):
        wiring.namespace.ip("link del s0")
        router.wait_for("ports.0.resets", round)
        router.wait_for("ports.0.up", True)
        wiring.station(0, 9, to=mac).fetch(f"/{round}", producer)


def test_a_frame_that_the_kernel_never_takes_does_not_jam_its_port(wiring):
    consumer, producer = wiring.face("down", wiring.port()), wiring.face("up", wiring.port())
    router = wiring.start("up")
    wiring.namespace.ip("link set s0 mtu 1000")
    consumer.ask("/large")
    producer.answer(producer.expect("interest", "/large"), ndn.sized_data("/large", 1400))
    router.wait_for("ports.0.resets", 1)
    assert "port p0: resetting it, as its interface keeps refusing a frame" in router.log
    await_link(wiring, router)
    consumer.fetch("/small", producer)

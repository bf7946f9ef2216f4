"""A virtual function of an igb, whose physical function stays with the guest's kernel."""
import contextlib
import dataclasses

import pytest

from support.guest import Card, Guest
from support.guest.rig import DOWN, Rig, Setup
from support.programs import wait_until

FUNCTION = "0000:01:10.0"


@pytest.fixture(scope="module")
def guest():
    guest = Guest([Card("igb")], megabytes=1536)
    try:
        device = f"/sys/bus/pci/devices/{guest.ports[0].address}"
        guest.reserve_hugepages(384)
        guest.run(f"set -e; modprobe igb; echo 0 >{device}/sriov_drivers_autoprobe\n"
                  f"echo 1 >{device}/sriov_numvfs; ip link set eth0 addrgenmode none up")
        guest.ports = [dataclasses.replace(guest.ports[0], address=FUNCTION)]
        guest.bind(*guest.ports)
        yield guest
    finally:
        guest.close()


@pytest.fixture(scope="module")
def on_function(guest):
    with contextlib.closing(Rig(guest, guest.ports, Setup("igb", mac=True))) as rig:
        yield rig


def test_groups_vlans_and_neighbour_discovery_reach_it_also_after_a_reset(guest, on_function):
    rig = on_function
    assert rig.router.status("ports.0.driver") == "net_e1000_igb_vf"
    consumers = {kind: rig.face(kind, DOWN, kind) for kind in ("vlan", "multicast", "IPv6")}
    producer = rig.face("up", DOWN)
    prefix = rig.route("up")

    def fetch_each(name):
        guest.namespace.ip(f"neighbour flush dev {guest.ports[0].tap}")
        for kind, consumer in consumers.items():
            consumer.fetch(f"{prefix}/{name}/{kind}", producer)

    fetch_each("before")
    before = rig.router.status("ports.0")
    guest.run("ip link set eth0 down")
    wait_until(lambda: "trying again" in rig.router.log, "a reset that fails")
    assert rig.router.faces()["up"]["state"] == "down"
    guest.run("ip link set eth0 up")
    wait_until(lambda: "NIC Link is Up" in guest.run("dmesg | tail -n 2").stdout, "the host's link")
    wait_until(lambda: rig.router.status("ports.0.resets") > before["resets"], "the reset")
    rig.await_links()
    fetch_each("after")
    assert rig.router.status("ports.0.frames_in") > before["frames_in"]


def test_mac_is_warned_of_since_the_host_may_ignore_it(on_function):
    assert "it ignores `mac`" in on_function.router.log

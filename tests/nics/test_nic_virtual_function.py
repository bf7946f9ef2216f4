"""A virtual function of an igb, whose physical function stays with the guest's kernel."""
import dataclasses
import re

import pytest

from support.guest import Card, Guest
from support.guest.rig import DOWN, Rig, Setup, station_mac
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


def address_at_host(guest):
    return re.search(r"vf 0 +link/ether (\S+)", guest.run("ip link show eth0").stdout)[1]


@pytest.fixture
def rig_on_function(guest, keep):
    return keep(Rig(guest, guest.ports, Setup("igb", mac=True)))


def test_groups_vlans_and_neighbour_discovery_reach_it_also_after_a_reset(guest, rig_on_function):
    rig = rig_on_function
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
    guest.run("ip link set eth0 down; ip link set eth0 up")
    wait_until(lambda: rig.router.status("ports.0.resets") > before["resets"], "the reset")
    rig.await_links()
    fetch_each("after")
    assert rig.router.status("ports.0.frames_in") > before["frames_in"]


def test_the_host_gets_the_address_back(guest, keep):
    rig = keep(Rig(guest, guest.ports, Setup("igb", ip=False)))
    own = rig.router.status("ports.0.mac")
    rig.close()
    rig = keep(Rig(guest, guest.ports, Setup("igb", ip=False, mac=True)))
    assert address_at_host(guest) == station_mac(DOWN, 1)
    rig.close()
    assert address_at_host(guest) == own

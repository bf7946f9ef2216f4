"""The one case that CI runs."""
from support.guest import Card, Guest
from support.guest.rig import Rig, Setup


def test_first_run_on_an_intel_nic(keep):
    guest = keep(Guest([Card("igb", ports=2)], megabytes=1536))
    guest.reserve_hugepages(384)
    guest.bind(*guest.ports)
    rig = keep(Rig(guest, guest.ports, Setup("igb", workers=2)))
    guest.run("cairn doctor -c /root/cairn.yaml")
    for kind in ("ethernet", "vlan", "multicast", "IPv4", "IPv6"):
        rig.check(kind, size=8000)

"""A virtual machine whose emulated NICs DPDK's PCI drivers can drive.

    guest = keep(Guest([Card("igb", ports=2)]))
    guest.reserve_hugepages(256)
    guest.bind(*guest.ports)
    guest.run("cairn doctor", user=USER, status=1)

It has the host's /usr, read-only, and the built `cairn` and `cairnd` in its PATH. Each port's cable
ends at a tap in `guest.namespace`. Speeds mean nothing there.
"""
from support.guest.guest import DRIVERS, USER, Guest
from support.guest.machine import MODELS, Card

__all__ = ["DRIVERS", "MODELS", "USER", "Card", "Guest"]

"""A router on two of a guest's ports, with the host's stations and sockets on their cables."""
import contextlib
import itertools
from dataclasses import dataclass

from support import ndn
from support.hosts import IPV4, IPV6, NDN_PORT, give_address
from support.peers import NDN_GROUP, EtherPeer, UdpPeer
from support.programs import wait_until

DOWN, UP = 0, 1
VLAN = 7
_prefixes = itertools.count()


@dataclass(frozen=True)
class Setup:
    model: str
    workers: int = 1
    mtu: int = 1500
    ip: bool = True
    mac: bool = False  # whether the ports are given other addresses than their own

    def __str__(self):
        return (f"{self.model}-{self.workers}w" + "-jumbo" * (self.mtu > 1500)
                + "-ip" * self.ip + "-mac" * self.mac)


def address_on(side, family, host):
    return f"{family.far if side else family.near}{host}"


def station_mac(side, host):
    return f"02:00:00:00:{side:02x}:{host:02x}"


class Station(EtherPeer):
    """It cuts the Data that does not fit its link."""
    mtu = 1500

    def answer(self, interest, wire=None):
        wire = wire or ndn.data(interest.name)
        for frame in ndn.fragments(wire, self.mtu - 40) if len(wire) > self.mtu else [wire]:
            self.send(frame)
        return wire


class Rig:
    """The router is host 1 on each cable, and the namespace's kernel host 2. What a test makes
    through it lasts until `clear`. `options` are for Guest.router."""

    def __init__(self, guest, ports, setup, port_keys=None, **options):
        self.guest, self.ports, self.setup = guest, ports, setup
        self.macs = [station_mac(side, 1) if setup.mac else port.mac
                     for side, port in enumerate(ports)]
        self._made, self._hosts = contextlib.ExitStack(), itertools.count(2)
        sections = {"router": {"workers": setup.workers}, "cache": {"capacity": "32MiB"},
                    "ports": [{**self._cable(side), **(port_keys or {})}
                              for side in range(len(ports))], **options}
        self.router = guest.router(**sections)
        try:
            self.await_links()
        except BaseException:
            self.close()
            raise

    def _cable(self, side):
        """Sets up the host's end, and returns the port's configuration."""
        setup, namespace, tap = self.setup, self.guest.namespace, self.ports[side].tap
        keys = {"name": f"p{side}", "device": self.ports[side].address, "mtu": setup.mtu}
        namespace.ip(f"link set {tap} mtu {setup.mtu}")
        if setup.mac:
            keys["mac"] = self.macs[side]
        for family in (IPV4, IPV6) if setup.ip else ():
            keys.setdefault("ip", []).append(f"{address_on(side, family, 1)}/{family.length}")
            give_address(namespace, tap, f"{address_on(side, family, 2)}/{family.length}")
        return keys

    def await_links(self):
        wait_until(lambda: all(port["up"] for port in self.router.status("ports")), "the links")

    def clear(self):
        self._made.close()
        for face in self.router.call("face.list")["faces"]:
            self.router.call("face.remove", face=face["name"] or str(face["id"]))

    def close(self):
        try:
            self._made.close()
            self.router.stop()
        finally:
            self.guest.namespace.ip(*(f"{table} flush dev {port.tap}" for port in self.ports
                                      for table in ("address", "neighbour")))

    def _keep(self, peer):
        return self._made.enter_context(contextlib.closing(peer))

    def station(self, side, *, vlan=0, group=False):
        with self.guest.namespace.entered():
            station = Station(self.ports[side].tap, station_mac(side, next(self._hosts)),
                              NDN_GROUP if group else self.macs[side], vlan)
        station.mtu = self.setup.mtu
        return self._keep(station)

    def socket(self, side, family):
        with self.guest.namespace.entered():
            return self._keep(UdpPeer((address_on(side, family, 1), NDN_PORT),
                                      address_on(side, family, 2)))

    def face(self, name, side, kind="ethernet"):
        """A peer that the router has a face for. `kind` is ethernet, vlan, multicast, IPv4 or
        IPv6."""
        keys = {}
        if kind.startswith("IP"):
            peer = self.socket(side, IPV4 if kind == "IPv4" else IPV6)
        else:
            peer = self.station(side, vlan=VLAN * (kind == "vlan"), group=kind == "multicast")
            keys = {"vlan": VLAN} if kind == "vlan" else {}
        remote = f"ether://{NDN_GROUP}" if kind == "multicast" else peer.uri
        self.router.call("face.add", name=name, port=f"p{side}", remote=remote, **keys)
        return peer

    def route(self, *faces):
        """A new prefix, which leads to these faces at a rising cost."""
        prefix = f"/test{next(_prefixes)}"
        for cost, face in enumerate(faces):
            self.router.call("route.add", prefix=prefix, face=face, cost=cost)
        return prefix

    def pair(self, kind="ethernet"):
        """A consumer on the first port, a producer on the last, and the prefix that it has."""
        consumer = self.face("down", DOWN, kind)
        producer = self.face("up", len(self.ports) - 1, kind)
        return consumer, producer, self.route("up")

    def check(self, kind="ethernet", *, size=1000, count=32):
        """Fetches new Data of `size` bytes, and then the same from the cache, comparing every
        byte."""
        consumer, producer, prefix = self.pair(kind)
        fetch_twice(self.router, consumer, producer, prefix, size, count)
        self.clear()


def fetch_twice(router, consumer, producer, prefix, size, count):
    names = [f"{prefix}/{size}/{number}" for number in range(count)]
    wires = {name: ndn.sized_data(name, size) for name in names}
    hits = router.status("cache.hits")
    consumer.fetch_all(names, producer, wires.get, window=8)
    consumer.fetch_all(names, None, wires.get, window=8)
    assert router.status("cache.hits") == hits + count

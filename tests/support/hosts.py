"""Linux hosts on the far end of a router's port, which speak IP to it through their own kernel."""
import socket
from dataclasses import dataclass

from support.namespaces import Namespace
from support.peers import UdpPeer

NDN_PORT = 6363


@dataclass
class Family:
    """Two subnets: the port's, and one behind a gateway."""
    name: str
    near: str
    far: str
    length: int

    def address(self, host):
        return f"{self.near}{host}"

    def subnet(self, host):
        return f"{self.near}{host}/{self.length}"

    def uri(self, address, port=NDN_PORT):
        return f"udp://[{address}]:{port}" if ":" in address else f"udp://{address}:{port}"

    @property
    def socket_family(self):
        return socket.AF_INET6 if ":" in self.near else socket.AF_INET


IPV4 = Family("IPv4", "192.0.2.", "198.51.100.", 24)
IPV6 = Family("IPv6", "2001:db8:1::", "2001:db8:2::", 64)


def give_address(namespace, interface, subnet):
    namespace.ip(f"address add {subnet} dev {interface}" + " nodad" * (":" in subnet))


class Lan:
    """The router's port is host 1 of the near subnet, and a namespace is host 2."""

    def __init__(self, wiring, keep, family, **keys):
        self.wiring, self.keep, self.family = wiring, keep, family
        self.router = (family.address(1), keys.get("udp_port", NDN_PORT))
        self.port = wiring.port(ip=family.subnet(1), **keys)
        self.interface = f"s{self.port}"
        self.host = keep(Namespace())
        wiring.namespace.ip(f"link set {self.interface} netns {self.host.name}")
        self.host.ip(f"link set {self.interface} addrgenmode none", f"link set {self.interface} up")
        give_address(self.host, self.interface, family.subnet(2))

    def peer(self, namespace=None, address=None):
        """A socket that sends to the router's port."""
        with (namespace or self.host).entered():
            return self.keep(UdpPeer(self.router, address or self.family.address(2)))

    def face(self, name, peer=None, **keys):
        """A peer that the router has a face for."""
        peer = peer or self.peer()
        self.wiring.faces.append({"name": name, "remote": peer.uri, **keys})
        return peer

    def far_peer(self, mtu=1500):
        """Makes host 2 a gateway, and returns a peer behind it."""
        family, far = self.family, self.keep(Namespace())
        self.host.ip(f"link add out mtu {mtu} type veth peer name in netns {far.name}",
                     "link set out up")
        far.ip(f"link set in mtu {mtu} up")
        give_address(self.host, "out", f"{family.far}1/{family.length}")
        give_address(far, "in", f"{family.far}2/{family.length}")
        if family is IPV6:  # it asks for neighbours from here, and its own must first be tested
            give_address(self.host, "out", "fe80::1/64")
            give_address(self.host, self.interface, "fe80::1/64")
        far.ip(f"route add default via {family.far}1")
        for setting in ("ipv4/ip_forward", "ipv6/conf/all/forwarding"):
            with self.host.entered(), open(f"/proc/sys/net/{setting}", "w") as file:
                file.write("1")
        return self.peer(far, f"{family.far}2")

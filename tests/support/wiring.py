"""A router whose af_packet ports are veth pairs in a namespace."""
from support.peers import EtherPeer


def port_mac(port):
    return f"02:00:00:00:{port:02x}:01"


class Wiring:
    """Port N is the interface rN, and its stations are on the other end, sN."""

    def __init__(self, namespace, start, keep):
        self.namespace, self._start, self._keep = namespace, start, keep
        self.ports, self.faces = [], []

    def port(self, mtu=1500, device="", **keys):
        number = len(self.ports)
        self.namespace.cable(f"r{number}", f"s{number}", mac=port_mac(number), mtu=mtu)
        self.ports.append({"name": f"p{number}", **keys,
                           "device": f"net_af_packet{number},iface=r{number}{device}"})
        return number

    def station(self, port, host, *, to=None, vlan=0):
        to = to or self.ports[port].get("mac", port_mac(port))
        with self.namespace.entered():
            return self._keep(EtherPeer(f"s{port}", f"02:00:00:00:{port:02x}:{host:02x}", to, vlan))

    def face(self, name, port, *, host=None, vlan=0, **keys):
        """A station that the router has a face for."""
        station = self.station(port, host or 2 + len(self.faces), vlan=vlan)
        self.faces.append({"name": name, "port": f"p{port}", "remote": station.uri,
                           "vlan": vlan or None, **keys})
        return station

    def start(self, *upstreams, under=(), **sections):
        """`upstreams` are the faces that get a route for /, at a rising cost."""
        routes = [{"prefix": "/", "face": face, "cost": i} for i, face in enumerate(upstreams)]
        return self._start(under=[*self.namespace.under, *under], ports=self.ports,
                           faces=self.faces, routes=routes, **sections)

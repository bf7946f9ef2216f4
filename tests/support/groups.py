"""Hosts on one bridge, each in a namespace, for UDP multicast."""
import socket
import struct
import subprocess

from support.namespaces import Namespace
from support.peers import Peer
from support.programs import wait_until

GROUP_PORT = 56363
GROUPS = {4: "224.0.23.170", 6: "ff02::1234"}
GROUP_URIS = {4: "udp://224.0.23.170:56363", 6: "udp://[ff02::1234]:56363"}


def group_face(version, name="lan", interface="eth0", **keys):
    return {"name": name, "remote": GROUP_URIS[version], "interface": interface, **keys}


def wait_for_state(router, state, reason=None, face="lan"):
    def shown():
        row = router.faces()[face]
        return row["state"], row["reason"]

    wait_until(lambda: shown() == (state, reason), f"face {face} to be {state}: {reason}")


class Bridge:
    """The Nth cable that is plugged in is portN, and its host gets 10.0.0.N and fe80::N."""

    def __init__(self, keep):
        self.keep, self.switch, self.cables = keep, keep(Namespace()), 0
        self.switch.ip("link add bridge up type bridge mcast_snooping 0")

    def run(self, *words):
        return subprocess.run([*self.switch.under, "bridge", *words], check=True, text=True,
                              stdout=subprocess.PIPE).stdout

    def plug(self, host, interface="eth0", index=None):
        self.cables += 1
        port = f"port{self.cables}"
        host.ip(f"link add {interface} {f'index {index}' if index else ''} type veth "
                f"peer name {port} netns {self.switch.name}",
                f"link set {interface} addrgenmode none up",
                f"address add 10.0.0.{self.cables}/24 dev {interface}",
                f"address add fe80::{self.cables}/64 dev {interface} nodad")
        self.switch.ip(f"link set {port} master bridge up")
        wait_until(lambda: "state forwarding" in self.run("link", "show", "dev", port))
        wait_until(lambda: f"ff00::/8 dev {interface}" in host.ip("route show table all"))
        return host

    def host(self):
        return self.plug(self.keep(Namespace()))

    def member(self, version, host=None):
        with (host or self.host()).entered():
            return self.keep(GroupPeer(version))


class GroupPeer(Peer):
    """A member of NFD's group on eth0."""

    def __init__(self, version):
        family = socket.AF_INET if version == 4 else socket.AF_INET6
        super().__init__(socket.socket(family, socket.SOCK_DGRAM))
        self.group, index = (GROUPS[version], GROUP_PORT), socket.if_nametoindex("eth0")
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"eth0")
        self.socket.bind(("", GROUP_PORT))
        packed = socket.inet_pton(family, GROUPS[version])
        if version == 4:
            self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
            self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                                   struct.pack("4s4xi", packed, index))
        else:
            self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_LOOP, 0)
            self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP,
                                   struct.pack("16si", packed, index))

    def send(self, frame):
        self.socket.sendto(frame, self.group)

    def receive_frame(self):
        return self.socket.recv(65536)

"""The consumers and producers that tests put round a router."""
import select
import socket

from support import ndn
from support.programs import PATIENCE

NDN_ETHERTYPE, NDN_GROUP = 0x8624, "01:00:5e:00:17:aa"


class Peer:
    """One end of a face. A subclass gives `socket`, `send` and `receive_frame`."""

    def __init__(self, sock):
        self.socket, self.decoder = sock, ndn.Decoder()
        sock.settimeout(PATIENCE)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)

    def close(self):
        self.socket.close()

    def receive(self):
        while not (packet := self.decoder.take(self.receive_frame())):
            pass
        return packet

    def has_mail(self):
        return bool(select.select([self.socket], [], [], 0)[0])

    def forget_errors(self):
        """Such as the one that an interface leaves on its sockets when it goes down."""
        self.socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)

    def expect(self, kind, name):
        packet = self.receive()
        assert (packet.kind, packet.name) == (kind, name)
        return packet

    def ask(self, name, **options):
        self.send(ndn.interest(name, **options))

    def answer(self, interest, wire=None):
        """Sends Data for an Interest that came, with its token, and returns the Data."""
        wire = wire or ndn.data(interest.name)
        self.send(ndn.link_packet(wire, token=interest.token))
        return wire

    def fetch(self, name, producer=None, wire=None):
        """Gets Data through the router from `producer`, or without one from the cache."""
        self.ask(name)
        if producer:
            wire = producer.answer(producer.expect("interest", name), wire)
        packet = self.expect("data", name)
        assert packet.wire == (wire or ndn.data(name))
        return packet

    def fetch_all(self, names, producer=None, make=ndn.data, window=16):
        """The same for many names, a window at a time and in any order."""
        for at in range(0, len(names), window):
            wanted = names[at : at + window]
            for name in wanted:
                self.ask(name)
            for _ in wanted if producer else ():
                interest = producer.receive()
                producer.answer(interest, make(interest.name))
            assert {self.receive().wire for _ in wanted} == set(map(make, wanted))


class UdpPeer(Peer):
    """Sends to `router`, a (host, port); without one, to wherever it last heard from."""

    def __init__(self, router=None, host="127.0.0.1", port=0):
        super().__init__(socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET,
                                       socket.SOCK_DGRAM))
        self.socket.bind((host, port))
        self.router, self.heard_from = router, None
        self.port = self.socket.getsockname()[1]
        self.uri = f"udp://[{host}]:{self.port}" if ":" in host else f"udp://{host}:{self.port}"

    def send(self, frame):
        self.socket.sendto(frame, self.router or self.heard_from)

    def receive_frame(self):
        frame, sender = self.socket.recvfrom(65536)
        self.heard_from = sender[:2]
        return frame


class StreamPeer(Peer):
    """An application on a connection: to a `unix://` or `tcp://` address, or one that was made."""

    def __init__(self, uri=None, sock=None):
        if uri:
            scheme, place = uri.split("://")
            host, _, port = place.rpartition(":")
            sock = socket.socket(socket.AF_UNIX if scheme == "unix" else socket.AF_INET)
            sock.connect(place if scheme == "unix" else (host, int(port)))
        if sock.family != socket.AF_UNIX:
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        super().__init__(sock)

    def send(self, frame):
        self.socket.sendall(frame)

    def read(self, size):
        wire = b""
        while len(wire) < size:
            if not (more := self.socket.recv(size - len(wire))):
                raise EOFError
            wire += more
        return wire

    def receive_frame(self):
        head = self.read(2)
        size = self.read(2) if head[1] == 253 else b""
        return head + size + self.read(int.from_bytes(size, "big") if size else head[1])


def is_served(peer):
    """Whether a router that has no route for /nowhere gives this peer a face."""
    try:
        peer.ask("/nowhere")
        return peer.receive().kind == "nack"
    except (EOFError, ConnectionError):
        return False


def mac_bytes(text):
    return bytes.fromhex(text.replace(":", ""))


class EtherPeer(Peer):
    """A station with the address `mac` on an interface, which sends to `router`."""

    ALL_PROTOCOLS, SOL_PACKET, AUXDATA, IGNORE_OUTGOING, RCVBUFFORCE = 3, 263, 8, 23, 33

    def __init__(self, interface, mac, router, vlan=0):
        super().__init__(socket.socket(socket.AF_PACKET, socket.SOCK_RAW))
        self.socket.setsockopt(socket.SOL_SOCKET, self.RCVBUFFORCE, 4 << 20)
        self.socket.setsockopt(self.SOL_PACKET, self.AUXDATA, 1)
        self.socket.setsockopt(self.SOL_PACKET, self.IGNORE_OUTGOING, 1)
        self.socket.bind((interface, self.ALL_PROTOCOLS))
        self.mac, self.router, self.vlan, self.uri = mac, router, vlan, f"ether://{mac}"
        self.heard_from = None

    def send(self, frame, ethertype=NDN_ETHERTYPE):
        tag = b"\x81\x00" + self.vlan.to_bytes(2, "big") if self.vlan else b""
        self.socket.send(mac_bytes(self.router) + mac_bytes(self.mac) + tag
                         + ethertype.to_bytes(2, "big") + frame)

    def receive_frame(self):
        wanted = NDN_GROUP if self.router == NDN_GROUP else self.mac
        while True:
            frame, ((_, _, details),), _, _ = self.socket.recvmsg(65536, 64)
            vlan = memoryview(details).cast("H")[8] & 0xFFF  # the kernel takes the tag off
            if (frame[:6].hex(":"), frame[12:14], vlan) == (wanted, b"\x86\x24", self.vlan):
                self.heard_from = frame[6:12].hex(":")
                return frame[14:]

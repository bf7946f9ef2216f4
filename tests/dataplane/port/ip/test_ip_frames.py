"""Frames that no kernel would send, built here byte by byte."""
import itertools
import random
import socket
import struct

import pytest

from support import ndn
from support.peers import mac_bytes
from support.programs import PATIENCE, wait_until
from support.wiring import port_mac

UDP, FRAGMENT, ICMP6 = 17, 44, 58
OVERRIDE, SOLICITED = 0x20, 0x40
ADDRESSES = {4: ("192.0.2.2", "192.0.2.1"), 6: ("2001:db8::2", "2001:db8::1")}


def checksum(data):
    total = int.from_bytes(data + b"\0" * (len(data) % 2), "big")
    return struct.pack(">H", 0xFFFF - total % 0xFFFF)


class Host:
    """A station that sends from UDP port 7000. The pcap driver, unlike af_packet, leaves IPv4
    fragments for the router to join."""

    def __init__(self, wiring, version):
        self.version, self.type = version, 0x0800 if version == 4 else 0x86DD
        family = socket.AF_INET if version == 4 else socket.AF_INET6
        self.ends = b"".join(socket.inet_pton(family, end) for end in ADDRESSES[version])
        port = wiring.port(ip=ADDRESSES[version][1] + "/24", ip_vlan=5)
        wiring.ports[port]["device"] = "net_pcap0,iface=r0"
        wiring.ports[port]["mac"] = port_mac(port)
        self.station = wiring.station(port, 2, vlan=5)

    def udp(self, payload, to=6363):
        length = 8 + len(payload)
        head = struct.pack(">HHH", 7000, to, length)
        pseudo = self.ends + struct.pack(">HH", UDP, length)
        return head + checksum(pseudo + head + payload) + payload

    def ip(self, body, fragment=None, options=b""):
        """`fragment` is (id, offset, whether more follow)."""
        number, offset, more = fragment or (0, 0, 0)
        if self.version == 6:
            body = struct.pack(">BxHI", UDP, offset | more, number) * bool(fragment) + body
            return struct.pack(">IHBB", 6 << 28, len(body), FRAGMENT if fragment else UDP,
                               64) + self.ends + body
        head = struct.pack(">BxHHHBB", 0x45 + len(options) // 4, 20 + len(options) + len(body),
                           number, more << 13 | offset // 8, 64, UDP)
        return head + checksum(head + self.ends + options) + self.ends + options + body

    def pieces(self, payload, number):
        whole = self.udp(payload)
        return [self.ip(whole[at : at + 1232], (number, at, at + 1232 < len(whole)))
                for at in range(0, len(whole), 1232)]

    def send(self, *packets):
        for packet in packets:
            self.station.send(packet, self.type)

    def receive(self):
        """The payload of the next datagram, whose checksum must be right."""
        while True:
            frame = self.station.socket.recv(65536)
            datagram = frame[34 if self.version == 4 else 54:]
            if frame[:6] == mac_bytes(self.station.mac) and datagram[:4] == b"\x18\xdb\x1b\x58":
                datagram = datagram[:int.from_bytes(datagram[4:6], "big")]
                assert checksum(self.ends + b"\0\x11" + datagram[4:6] + datagram) == b"\xff\xff"
                return ndn.Decoder().take(datagram[8:])


def flipped(packet, at):
    changed = bytearray(packet)
    changed[at] ^= 1
    return bytes(changed)


@pytest.mark.parametrize("version", [4, 6])
def test_bad_datagrams_are_counted_and_fragments_are_joined_in_any_order(wiring, version):
    host = Host(wiring, version)
    consumer = wiring.face("down", wiring.port())
    address = ADDRESSES[version][0]
    wiring.faces.append({"name": "up", "next_hop": host.station.mac,
                         "remote": f"udp://{address if version == 4 else f'[{address}]'}:7000"})
    router = wiring.start("up")

    def good():
        return host.ip(host.udp(ndn.data("/unasked")))

    # Each bad one follows a good one in the same burst, and so meets the short cut for runs too.
    bad = [flipped(good(), -1), good()[:-1], host.ip(host.udp(b"other port", to=53)),
           host.ip(host.udp(ndn.data("/unasked"))[:-1])]
    whole = host.udp(ndn.data("/unasked"))
    unsummed = host.ip(whole[:6] + bytes(2) + whole[8:])
    if version == 4:
        bad += [flipped(good(), 8), host.ip(whole, options=b"\1" * 4)]
    with router.paused():
        for packet in [*bad, unsummed]:
            host.send(good(), packet)
    expected = {"bad_checksum": 2, "bad_ip": 2, "not_ndn": 1,
                "unsolicited_data": 9 if version == 4 else 5}
    router.wait_for("drops.unsolicited_data", expected["unsolicited_data"])

    wires = [ndn.sized_data(f"/large/{number}", 8800) for number in range(4)]
    for number in range(4):
        consumer.ask(f"/large/{number}")
        assert host.receive().name == f"/large/{number}"
    pieces = [piece for number, wire in enumerate(wires) for piece in host.pieces(wire, number)]
    random.Random(version).shuffle(pieces)
    host.send(*pieces, *host.pieces(wires[0], 9)[1:])
    assert {consumer.receive().wire for _ in wires} == set(wires)
    router.wait_for("drops.ip_fragments", 7)
    assert {key: router.drops()[key] for key in expected} == expected


def test_an_atomic_fragment_is_a_whole_datagram(wiring):
    host = Host(wiring, 6)
    producer = wiring.face("up", wiring.port())
    router = wiring.start("up")
    atomic = host.ip(host.udp(ndn.interest("/whole")), (7, 0, False))
    host.send(flipped(atomic, -1), atomic)
    wire = producer.answer(producer.expect("interest", "/whole"))
    assert host.receive().wire == wire
    assert router.drops()["bad_checksum"] == 1


def advertisement(host, mac, flags, fragment=False):
    """For the host's address. Without `mac` it has no option."""
    body = struct.pack(">B3x", flags) + host.ends[:16] + (b"\2\1" + mac_bytes(mac) if mac else b"")
    pseudo = host.ends + struct.pack(">HH", 4 + len(body), ICMP6)
    body = b"\x88\0" + checksum(pseudo + b"\x88\0" + body) + body
    body = struct.pack(">B7x", ICMP6) * fragment + body
    return struct.pack(">IHBB", 6 << 28, len(body), FRAGMENT if fragment else ICMP6,
                       255) + host.ends + body


def test_only_an_advertisement_with_override_takes_a_known_next_hop(wiring):
    host = Host(wiring, 6)
    consumer = wiring.face("down", wiring.port())
    wiring.faces.append({"name": "up", "remote": f"udp://[{ADDRESSES[6][0]}]:7000"})
    router = wiring.start("up")
    first, rival = host.station, wiring.station(0, 9, vlan=5)
    consumer.ask("/first")
    wait_until(lambda: first.socket.recv(65536)[54:55] == b"\x87", "a solicitation")
    host.send(advertisement(host, first.mac, SOLICITED))
    assert host.receive().name == "/first"

    # The last is counted by the thread that has then dealt with the others.
    for message in (advertisement(host, rival.mac, SOLICITED), advertisement(host, None, OVERRIDE),
                    advertisement(host, rival.mac, OVERRIDE, fragment=True)):
        rival.send(message, host.type)
    router.wait_for("drops.bad_ip", 1)
    consumer.ask("/second")
    assert host.receive().name == "/second"

    host.station = rival
    host.send(advertisement(host, rival.mac, OVERRIDE))
    names = (f"/third/{number}" for number in itertools.count())

    def reaches_rival():
        consumer.ask(next(names))
        return rival.socket.recv(65536)[:6] == mac_bytes(rival.mac)

    wait_until(reaches_rival, "the new next hop")


def test_arp_is_answered_in_a_flood_of_pings(wiring):
    port = wiring.port(ip="192.0.2.1/24", device=",framecnt=4096")
    flooder, neighbour = wiring.station(port, 2), wiring.station(port, 3)
    router = wiring.start()
    with wiring.namespace.entered():
        replies = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
    ends = b"".join(map(socket.inet_aton, ADDRESSES[4]))
    head = struct.pack(">BxHHHBB", 0x45, 28, 0, 0, 64, 1)
    ping = head + checksum(head + ends) + ends + b"\x08\0\xf7\xff" + bytes(4)
    question = (b"\0\1\x08\0\6\4\0\1" + mac_bytes(neighbour.mac) + socket.inet_aton("192.0.2.3") +
                bytes(6) + socket.inet_aton("192.0.2.1"))
    with replies:
        replies.bind(("s0", 0x0806))
        replies.settimeout(PATIENCE)
        with router.paused():
            for _ in range(30):
                for _ in range(100):
                    flooder.send(ping, 0x0800)
                neighbour.send(question, 0x0806)
        answered = 0
        while answered < 30:
            answered += replies.recv(64)[18:24] == mac_bytes(neighbour.mac)
    assert "worker_queue_full" not in router.drops()

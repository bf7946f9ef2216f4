"""VXLAN faces: against frames built here, against the Linux kernel, and between routers."""
import json
import shutil
import socket
import struct
import subprocess

import pytest

from support import ndn, nfd
from support.hosts import IPV4, IPV6, Lan
from support.peers import EtherPeer, Peer, mac_bytes
from support.programs import BUILD, PATIENCE, run, wait_until

VXLAN_PORT, UDP = 4789, 17
NEAR, FAR, OTHER = "02:00:00:00:aa:01", "02:00:00:00:aa:02", "02:00:00:00:aa:03"
HEADERS = {IPV4.name: 50, IPV6.name: 70}
NAMES = [f"/video/{i}" for i in range(64)]
both_versions = pytest.mark.parametrize("family", [IPV4, IPV6], ids=lambda family: family.name)


def tunnel(name, family, vni, host=2, **keys):
    return {"name": name, "remote": family.uri(family.address(host), VXLAN_PORT), "vni": vni,
            "inner_local": NEAR, "inner_remote": FAR, **keys}


def checksum(data):
    total = int.from_bytes(data + b"\0" * (len(data) % 2), "big")
    return struct.pack(">H", 0xFFFF - total % 0xFFFF)


def vxlan(vni, to, source, flags=8, ethertype=0x8624):
    return (struct.pack(">B3xI", flags, vni << 8) + mac_bytes(to) + mac_bytes(source)
            + struct.pack(">H", ethertype))


class FarEnd(Peer):
    """Behaves as NDN-DPDK: it answers no ARP, joins no IP fragments, changes its source port, and
    writes a UDP checksum only over IPv6. It checks every header that it receives."""

    def __init__(self, wiring, family, vni, name="up", vlan=0, **keys):
        self.station = wiring.station(0, 2, vlan=vlan)
        super().__init__(self.station.socket)
        self.v6, self.vni, self.mac = family is IPV6, vni, FAR
        self.type, self.ip_size = (0x86DD, 40) if self.v6 else (0x0800, 20)
        self.own, self.router = (socket.inet_pton(family.socket_family, family.address(host))
                                 for host in (2, 1))
        self.source_ports, self.sent, self.last = [], 0, None
        wiring.faces.append(tunnel(name, family, vni, next_hop=self.station.mac, **keys))

    def ip(self, protocol, body):
        ends = self.own + self.router
        if self.v6:
            return struct.pack(">IHBB", 6 << 28, len(body), protocol, 64) + ends + body
        head = struct.pack(">BxHHHBB", 0x45, 20 + len(body), 0, 0x4000, 64, protocol)
        return head + checksum(head + ends) + ends + body

    def pseudo(self, protocol, size):
        return self.own + self.router + struct.pack(">HH", protocol, size)

    def datagram(self, payload, port=VXLAN_PORT):
        self.sent += 1
        head = struct.pack(">HHH", self.sent * 7919 % 65536, port, 8 + len(payload))
        summed = checksum(self.pseudo(UDP, 8 + len(payload)) + head + payload)
        return self.ip(UDP, head + (summed if self.v6 else bytes(2)) + payload)

    def send(self, frame):
        self.station.send(self.datagram(vxlan(self.vni, NEAR, self.mac) + frame), self.type)

    def send_error(self, kind, code, rest=0):
        """ICMP about the last datagram that came."""
        protocol, body = 58 if self.v6 else 1, struct.pack(">I", rest) + self.last[:200]
        head = bytes([kind, code])
        summed = checksum(self.pseudo(protocol, 4 + len(body)) * self.v6 + head + body)
        self.station.send(self.ip(protocol, head + summed + body), self.type)

    def receive_frame(self):
        while True:
            frame = self.socket.recv(65536)
            packet, datagram = frame[14:], frame[14 + self.ip_size:]
            if frame[:6] != mac_bytes(self.station.mac):
                continue
            assert packet[6] == UDP if self.v6 else packet[6:8] + packet[9:10] == b"\0\0\x11"
            if datagram[12:15] == self.vni.to_bytes(3, "big"):
                break
        source, port, size = struct.unpack(">HHH", datagram[:6])
        assert (port, size) == (VXLAN_PORT, len(datagram)) and source >= 0xC000
        assert checksum(self.pseudo(UDP, size) + datagram) == b"\xff\xff"
        assert datagram[8:30] == vxlan(self.vni, self.mac, NEAR) and len(datagram[16:]) >= 60
        self.source_ports.append(source)
        self.last = packet
        return datagram[30:]

    def ports_of(self, action):
        self.source_ports.clear()
        action()
        return list(self.source_ports)


def consumer_of(wiring, **keys):
    return wiring.face("down", wiring.port(**keys))


def test_a_command_to_create_a_tunnels_uri_finds_the_tunnel(wiring, sockets, app):
    wiring.port(ip=IPV4.subnet(1))
    FarEnd(wiring, IPV4, 7)
    router = wiring.start("up", listen=sockets[2:])
    answer = nfd.command(app(router), "faces/create", 409, uri=f"udp4://{IPV4.address(2)}:4789")
    assert answer["face"] == router.faces()["up"]["id"]


@both_versions
@pytest.mark.parametrize("vlan", [0, 5])
def test_frames_are_laid_out_as_ndn_dpdk_has_them(wiring, family, vlan):
    wiring.port(ip=family.subnet(1), ip_vlan=vlan or None)
    far, near = FarEnd(wiring, family, 0xABCDEF, vlan=vlan), consumer_of(wiring)
    router = wiring.start("up", workers=2)
    near.fetch_all(NAMES, far)
    far.fetch_all(NAMES)

    room = 1500 - HEADERS[family.name]
    for size, frames in [(room, 1), (room + 1, 2), (8800, 7)]:
        name, wire = f"/large/{size}", ndn.sized_data(f"/large/{size}", size)
        near.ask(name)
        far.expect("interest", name)
        for piece in ndn.fragments(wire, 1300):
            far.send(piece)
        assert near.expect("data", name).wire == wire
        sizes = far.fetch(name, wire=wire).frame_sizes
        assert len(sizes) == frames and max(sizes) <= room
    face = router.faces()["up"]
    assert [face[key] for key in ("vni", "inner_local", "inner_remote", "mtu", "listener")] == [
        0xABCDEF, NEAR, FAR, room, family.uri(family.address(1), VXLAN_PORT)]
    assert router.faces()["down"]["vni"] is None and router.drops() == {}


def test_the_source_port_follows_the_name_and_keeps_fragments_together(wiring):
    wiring.port(ip=IPV4.subnet(1), mtu=9000)
    far, near = FarEnd(wiring, IPV4, 0, mtu=4000), consumer_of(wiring, mtu=9000)
    router = wiring.start("up", workers=2)
    ports = [far.ports_of(lambda: near.fetch(name, far)) for name in NAMES]
    assert len({port for port, in ports}) > len(NAMES) // 2
    assert [far.ports_of(lambda: far.fetch(name)) for name in NAMES] == ports

    wire = ndn.sized_data("/uncopied", 3000)
    asked = far.ports_of(lambda: near.fetch("/uncopied", far, wire))
    assert far.ports_of(lambda: far.fetch("/uncopied", wire=wire)) == asked
    assert router.status("ports.0.zero_copy")

    wire = ndn.sized_data("/cut", 8700)
    near.fetch("/cut", far, wire)
    copies = [far.ports_of(lambda: far.fetch("/cut", wire=wire)) for _ in range(8)]
    assert all(copy == copy[:1] * 3 for copy in copies) and len(set(map(tuple, copies))) > 1


@both_versions
def test_wrong_frames_are_dropped_and_counted_by_reason(wiring, family):
    wiring.port(ip=family.subnet(1))
    far = FarEnd(wiring, family, 7)
    router = wiring.start()
    data, right = ndn.data("/unasked"), vxlan(7, NEAR, FAR)
    odd = [vxlan(7, NEAR, FAR, flags=0) + data, right[:7], right[:21],
           vxlan(8, NEAR, FAR) + data, vxlan(7 + (1 << 16), NEAR, FAR) + data,
           vxlan(7, OTHER, FAR) + data, vxlan(7, NEAR, OTHER) + data, vxlan(7, FAR, NEAR) + data,
           vxlan(7, NEAR, FAR, ethertype=0x0806) + data,
           vxlan(7, NEAR, FAR, flags=0xFF) + data, right + data + bytes(9)]  # these two are right
    packets = [*map(far.datagram, odd), far.datagram(right + data, port=VXLAN_PORT + 1)]
    damaged = bytearray(far.datagram(right + data))
    damaged[far.ip_size + 7] ^= 1
    own, far.own = far.own, far.own[:-1] + b"\x09"
    packets += [bytes(damaged), far.datagram(right + data)]
    far.own = own
    # Each follows a good one in the same burst, and so meets the short cut for runs too.
    with router.paused():
        for packet in packets:
            far.send(data)
            far.station.send(packet, far.type)
        far.send(data)
    router.wait_for("drops.unsolicited_data", len(packets) + 3)
    assert router.drops() == {"unsolicited_data": len(packets) + 3, "bad_vxlan": 3, "not_ndn": 2,
                              "unknown_vni": 3, "wrong_inner_mac": 3, "bad_checksum": 1}
    assert list(router.faces()) == ["up"]


def test_each_vni_is_a_face_that_commands_and_reloads_change(wiring):
    wiring.port(ip=IPV4.subnet(1))
    first, second = FarEnd(wiring, IPV4, 1, "one"), FarEnd(wiring, IPV4, 2, "two")
    typed = wiring.faces.pop()
    router = wiring.start("one")
    words = [typed["remote"], "--vni", "2", "--inner-local", NEAR, "--inner-remote", FAR,
             "--next-hop", typed["next_hop"]]
    router.cairn("face", "add", "two", *words)
    assert "'two' has this remote" in router.cairn("face", "add", "again", *words, status=2).stderr
    assert "50 bytes of headers do not fit the port's MTU of 1500" in router.cairn(
        "face", "add", "wide", *words, "--mtu", "1451", status=2).stderr
    assert f"face two is in VXLAN 2, from {NEAR} to {FAR}" in router.cairn("face", "list").stdout
    second.fetch("/a", first)

    def reload(**keys):
        path = router.folder / "cairn.yaml"
        config = json.loads(path.read_text())
        config["faces"][0].update(keys)
        path.write_text(json.dumps(config))
        return router.call("reload")["faces"], router.faces()["one"]["id"]

    before = router.faces()["one"]["id"]
    assert reload() == ({"added": 0, "changed": 0, "removed": 0}, before)
    assert reload(inner_remote=OTHER) == ({"added": 0, "changed": 1, "removed": 0}, before)
    first.mac = OTHER
    second.fetch("/b", first)
    assert reload(vni=3)[0] == {"added": 1, "changed": 0, "removed": 1}
    first.ask("/c")
    router.wait_for("drops.unknown_vni", 1)
    first.vni = 3
    second.fetch("/c", first)


def test_faces_to_a_host_name_differ_by_vni(wiring, folder):
    wiring.port(ip=IPV4.subnet(1))
    ends = [FarEnd(wiring, IPV4, vni, f"v{vni}", remote="udp://far.test:4789", port="p0")
            for vni in (1, 2)]
    (folder / "hosts").write_text(f"{IPV4.address(2)} far.test\n")
    script = f'mount --bind {folder}/hosts /etc/hosts && exec "$@"'
    router = wiring.start("v1", under=["unshare", "--mount", "sh", "-c", script, "sh"])
    wait_until(lambda: {face["state"] for face in router.faces().values()} == {"up"})
    ends[1].send(ndn.interest("/padded") + bytes(20))
    ends[0].answer(ends[0].expect("interest", "/padded"))
    ends[1].expect("data", "/padded")
    assert router.call("reload")["faces"] == {"added": 0, "changed": 0, "removed": 0}


def test_icmp_narrows_the_path_and_moves_an_interest_to_the_next_hop(wiring):
    wiring.port(ip=IPV6.subnet(1))
    far, near = FarEnd(wiring, IPV6, 1), consumer_of(wiring, mtu=9000)
    second = wiring.face("second", 1)
    router = wiring.start("up", "second")
    wire = ndn.sized_data("/large", 1400)
    near.fetch("/large", far, wire)
    far.send_error(2, 0, 1300)
    wait_until(lambda: router.faces()["up"]["mtu"] == 1230)
    assert router.call("reload")["faces"]["changed"] == 0
    sizes = far.fetch("/large", wire=wire).frame_sizes
    assert len(sizes) == 2 and max(sizes) <= 1230

    near.ask("/unreachable")
    far.expect("interest", "/unreachable")
    far.send_error(1, 4)
    second.expect("interest", "/unreachable")


def test_the_mtu_follows_the_ports_interface(wiring):
    wiring.port(ip=IPV4.subnet(1))
    wiring.faces += [tunnel("wide", IPV4, 1), tunnel("narrow", IPV4, 2, mtu=1000)]
    router = wiring.start()
    for port_mtu, mtus in [(1400, [1350, 1000]), (1000, [950, 950]), (1500, [1450, 1000])]:
        wiring.namespace.ip(f"link set r0 mtu {port_mtu}")
        wait_until(lambda: [face["mtu"] for face in router.faces().values()] == mtus)


@both_versions
def test_a_station_behind_the_kernels_vxlan_device_is_a_neighbour(wiring, keep, family):
    lan, near = Lan(wiring, keep, family), consumer_of(wiring)
    made = subprocess.run([*lan.host.under, "ip", "link", "add", "vx", "address", FAR, "type",
                           "vxlan", "id", "4660", "dstport", str(VXLAN_PORT), "udpcsum", "dev",
                           lan.interface, "local", family.address(2), "remote", family.address(1)],
                          capture_output=True, text=True)
    if made.returncode:
        pytest.skip(f"cannot make a VXLAN device: {made.stderr.strip()}")
    lan.host.ip("link set vx addrgenmode none", "link set vx up")
    with lan.host.entered():
        far = keep(EtherPeer("vx", FAR, NEAR))
    plain = lan.face("plain")
    wiring.faces.append(tunnel("up", family, 4660))
    router = wiring.start("up", workers=2)
    near.fetch_all(NAMES, far)
    plain.fetch("/plain", far)
    assert f"mtu {router.faces()['up']['mtu']} " in lan.host.ip("link show vx")

    wire = ndn.sized_data("/large", 8000)
    near.ask("/large")
    far.expect("interest", "/large")
    for piece in ndn.fragments(wire, 1300):
        far.send(piece)
    assert near.expect("data", "/large").wire == wire
    far.fetch("/large", wire=wire)
    assert far.heard_from == NEAR and router.drops().keys() <= {"not_for_us", "not_ndn"}


@both_versions
def test_two_routers_carry_large_data(namespace, start, udp, family, workers):
    namespace.cable("a", "b")
    with namespace.entered():
        producer = udp()

    def router_on(interface, host, face, upstream, **sections):
        port = {"name": "p0", "device": f"net_af_packet0,iface={interface},qpairs={workers}",
                "ip": family.subnet(host)}
        return start(upstream, under=namespace.under, workers=workers, ports=[port], faces=[face],
                     **sections)

    core = router_on("b", 2, tunnel("edge", family, 9, host=1, inner_local=FAR, inner_remote=NEAR),
                     {"producer": producer})
    edge = router_on("a", 1, tunnel("core", family, 9), None,
                     routes=[{"prefix": "/", "face": "core"}])
    with namespace.entered():
        consumer = udp(edge)
    consumer.fetch_all(NAMES, producer, lambda name: ndn.sized_data(name, 8700), window=4)
    for router in (core, edge):
        assert router.drops().keys() <= {"not_for_us", "not_ndn"}


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_a_capture_shows_the_tunnel_and_changes_no_source_port(wiring, cleanup, folder):
    wiring.port(ip=IPV6.subnet(1))
    far, near = FarEnd(wiring, IPV6, 4660), consumer_of(wiring)
    router = wiring.start("up")
    ports = far.ports_of(lambda: near.fetch("/a", far))
    capture = cleanup.enter_context(subprocess.Popen(
        [BUILD / "cairn", "capture", "up", "--count", "2", "-o", folder / "out.pcapng", "--socket",
         router.path], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True))
    cleanup.callback(capture.kill)
    assert "capturing" in capture.stderr.readline()
    assert far.ports_of(lambda: far.fetch("/a")) == ports
    assert capture.wait(PATIENCE) == 0
    rows = subprocess.run(
        ["tshark", "-n", "-r", folder / "out.pcapng", "-o", "udp.check_checksum:TRUE", "-T",
         "fields", "-E", "occurrence=l", "-eudp.checksum.status", "-evxlan.vni", "-eeth.src",
         "-eeth.dst", "-eeth.type"], check=True, capture_output=True, text=True).stdout
    assert [row.split() for row in rows.splitlines()] == [["1", "4660", FAR, NEAR, "0x8624"],
                                                          ["1", "4660", NEAR, FAR, "0x8624"]]


FACE = {"name": "a", "remote": "udp://192.0.2.2:4789", "vni": 1, "inner_local": NEAR,
        "inner_remote": FAR}


@pytest.mark.parametrize("face, port, message", [
    ({"vni": 1 << 24}, {}, "vni: '16777216' is not a VNI, which is a whole number from 0 to"),
    ({"vni": None}, {}, "inner_local: only a face with a `vni` has one"),
    ({"inner_remote": None}, {}, "vni: it needs `inner_remote`"),
    ({"inner_local": "01:00:5e:00:17:aa"}, {}, "inner_local: it cannot be a group's address"),
    ({"remote": "udp://192.0.2.2"}, {}, "remote: a face with a `vni` needs udp://HOST:4789"),
    ({"remote": "tcp://192.0.2.2:4789"}, {}, "vni: only a udp:// face on a port has one"),
    ({"remote": "udp://198.51.100.2:4789"}, {}, "vni: VXLAN needs a DPDK port with an `ip`"),
    ({"remote": "udp://far.test:4789"}, {}, "vni: VXLAN needs a DPDK port with an `ip`"),
    ({}, {"udp_port": 4789}, "vni: port p0 has 4789 as its `udp_port`"),
    ({"mtu": 1451}, {"mtu": 1500}, "mtu: frames of 1451 bytes and 50 bytes of headers do not fit"),
    ({}, {"mtu": 300}, "vni: frames of 256 bytes and 50 bytes of headers do not fit"),
    ({"name": "b", "inner_local": OTHER}, {}, "remote: face 'b' has this remote already"),
])
def test_a_mistake_in_the_keys_is_named(folder, face, port, message):
    (folder / "r.json").write_text(json.dumps({
        "ports": [{"name": "p0", "device": "net_null0", "ip": "192.0.2.1/24", **port}],
        "faces": [{**FACE, **face}, FACE]}))
    assert message in run("cairnd", "-c", folder / "r.json", "--check", status=2).stderr

import pytest

from support.programs import body_of, run

PORT = "ports: [{name: p0, device: net_null0, mtu: 1500}]\n"
TUNED = "prefixes: [{prefix: /a, forwarding: multicast, parameters: [%s]}]"
FACE = "faces: [{name: east, remote: 'udp://127.0.0.1:7000'}]\n"
IP = "ports: [{name: p0, device: net_null0, ip: %s}]"
ETHER = "name: a, port: p0, remote: 'ether://02:00:00:00:00:02'"


def refusal(folder, text):
    """The message for a file whose last line is wrong, less the file and line that it must name."""
    (folder / "r.yaml").write_text(f"# a router\n{text}\n")
    done = run("cairnd", "-c", "r.yaml", "--check", status=2, cwd=folder)
    place = f"cairnd: r.yaml:{2 + text.count(chr(10))}: "
    assert done.stdout == "" and done.stderr.startswith(place)
    return done.stderr.removeprefix(place)


@pytest.mark.parametrize("text, message", [
    ("cahce: {}", "unknown key 'cahce'; did you mean 'cache'?"),
    ("router:\n  wrokers: 2", "router: unknown key 'wrokers'; did you mean 'workers'?"),
    ("cache:\n  eviction: seive", "cache.eviction: unknown value 'seive'; did you mean 'sieve'?"),
    ("router:\n  workers: 65", "router.workers: 65 is too large; the most is 64"),
    ("router:\n  workers: 2\n  cores: [0]", "cores: 1 cores for 2 workers"),
    ("router:\n  cores: [0, 0]", "cores: core 0 is given twice"),
    ("router:\n  key_file: absent", "key_file: cannot read absent"),
    ("router:\n  key_file: /dev/null", "key_file: a key has 16 to 4096 bytes"),
    ("cache:\n  capacity: 49GiB", "capacity: the most is 48"),
    ("pit:\n  suppression: 1s", "suppression: it is above max_suppression"),
    ("management:\n  group: no-such-group", "group: there is no group 'no-such-group'"),
    ("listen: ['udp://127.0.0.1', 'udp://127.0.0.1:6363']", "listen: udp://127.0.0.1:6363 is giv"),
    ("listen: ['udp://::1']", "listen: 'udp://::1': write an IPv6 address in brackets"),
    ("listen: ['udp://127.1']", "listen: 'udp://127.1': '127.1' is not an IPv4 address"),
    ("listen: ['udp://127.0.0.1:65536']", "listen: 'udp://127.0.0.1:65536': the port must be"),
    ("ports: [{name: p0, device: eth0}]", "device: 'eth0' is neither a PCI address"),
    ("ports: [{name: p0, device: net_af_packet0}]", "device: it names no interface"),
    ("ports:\n- {name: a, device: net_null0}\n- {name: a, device: net_null1}", "name: there are"),
    ("ports:\n- {name: a, device: '03:00.0'}\n- {name: b, device: '0000:03:00.0'}",
     "device: port 'a' has 0000:03:00.0 already"),
    ("ports: [{name: a, device: net_null0, mac: 'ff:ff:ff:ff:ff:ff'}]", "mac: a port's address"),
    ("ports: [{name: a, device: net_null0, pause_frames: true}]", "pause_frames: only a PCI dev"),
    (IP % "192.0.2.1", "ports.ip: '192.0.2.1' needs its subnet's length, 1 to 32"),
    (IP % "192.0.2.255/24", "ports.ip: 192.0.2.255/24 is the address of the whole subnet"),
    (IP % "224.0.0.1/24", "ports.ip: 224.0.0.1 is not an address that one host"),
    (IP % "[192.0.2.1/24, 192.0.3.1/24]", "ip: a port has at most one address of each"),
    (IP % "192.0.2.1/24, gateway: 192.0.3.1", "gateway: 192.0.3.1 is not another host in the"),
    (IP % "192.0.2.1/24, gateway: 'fe80::1'", "gateway: it needs an IPv6 address"),
    (IP % "'2001:db8::1/64', mtu: 1000", "mtu: IPv6 needs at least 1280"),
    (IP % "192.0.2.1/24" + "\nfaces: [{name: a, port: p0, remote: 'udp://192.0.3.1'}]",
     "remote: 192.0.3.1 is outside 192.0.2.1/24; give port p0 a `gateway`"),
    (PORT + "faces: [{name: a, port: p0, remote: 'udp://192.0.2.2'}]", "port: port p0 has no IPv4"),
    ("ports: [{name: a, device: net_null0, queues: 2}]", "queues: there are only 1 workers"),
    ("faces: [{name: a}]", "faces: 'remote' is missing"),
    ("faces: [{name: a, remote: 'udp://0.0.0.0:1'}]", "remote: udp://0.0.0.0:1 is not one host's"),
    ("faces: [{name: a, remote: 'udp://127.0.0.1', vlan: 2}]", "vlan: only an ether:// face"),
    ("faces: [{name: a, remote: 'ether://02:00:00:00:00:02'}]", "remote: an ether:// face needs"),
    ("listen: []\nfaces: [{name: a, remote: 'udp://127.0.0.1:1', listener: 'udp://127.0.0.1'}]",
     "listener: udp://127.0.0.1:6363 is not under `listen`"),
    (PORT + "faces: [{%s, mtu: 1501}]" % ETHER, "mtu: 1501 is above the MTU of port p0"),
    (PORT + "faces: [{%s}]" % ETHER.replace("p0", "p1"), "port: unknown port 'p1'; did you mean"),
    (PORT + "faces: [{%s}]" % ETHER.replace("2", "0"), "remote: no station has the zero address"),
    (PORT + "faces:\n- {%s}\n- {%s}" % (ETHER, ETHER.replace(": a", ": b")),
     "remote: face 'a' has this remote already"),
    (FACE + "routes: [{prefix: /a, face: eats}]", "face: unknown face 'eats'; did you mean 'east'"),
    (FACE + "routes: [{prefix: /a, face: East}]", "face: unknown face 'East'; did you mean 'east'"),
    ("prefixes:\n- {prefix: /a, strategy: none}\n- {prefix: /%61/, forwarding: multicast}",
     "prefix: /a is given twice"),
    ("prefixes: [{prefix: /a, strategy: none, parameters: [retx-suppression-max=1]}]",
     "parameters: parameters belong to a forwarding strategy"),
    (TUNED % "retx-supression-max=1",
     "parameters: unknown multicast parameter 'retx-supression-max'; did you mean"),
    (TUNED % "retx-suppression-max=5ms", "parameters: retx-suppression-max is a number from 0 to"),
    (TUNED % "retx-suppression-max=nan", "parameters: retx-suppression-max is a number from 0 to"),
    (TUNED % "retx-suppression-max", "parameters: a parameter is written as NAME=NUMBER"),
    (TUNED % "retx-suppression-max=1, retx_suppression_max=2",
     "parameters: retx-suppression-max is given twice"),
    ("listen:\n- unix://nfd.sock", "listen: 'unix://nfd.sock': the path must be absolute"),
    ("listen: ['unix://', 'unix:///run/nfd/nfd.sock']",
     "listen: unix:///run/nfd/nfd.sock is given twice"),
    ("faces: [{name: a, remote: 'tcp://127.0.0.1', mtu: 1400}]",
     "mtu: a tcp:// or unix:// face has none"),
])
def test_a_mistake_is_named_with_its_file_line_and_key(folder, text, message):
    assert refusal(folder, text).startswith(message)


def test_check_opens_nothing_and_counts_what_it_read(folder):
    (folder / "r.yaml").write_text(FACE + "ports: [{name: p, device: 'fffe:fe:1e.7'}]\n"
                                   "router: {state_dir: state}\nmanagement: {socket: r.sock}")
    done = run("cairnd", "-c", folder / "r.yaml", "--check", "--json")
    assert body_of(done.stdout) == {"valid": True, "ports": 1, "faces": 1, "routes": 0}
    assert [path.name for path in folder.iterdir()] == ["r.yaml"]

import re
import subprocess

from support import ndn, nfd
from support.peers import EtherPeer, StreamPeer
from support.programs import PROJECT, run

CONFIGS = PROJECT / "configs"


def test_edge_runs_as_it_is_for_an_ordinary_user(launch, udp, namespace, nobody):
    (nobody.home / "edge.yaml").write_text((CONFIGS / "edge.yaml").read_text())
    launch(["-c", nobody.home / "edge.yaml"], nobody.socket, program=nobody.build / "cairnd",
           under=[*namespace.under, *nobody.under()])
    with namespace.entered():
        consumer, producer = udp(("127.0.0.1", 6363)), udp(port=7000)
    consumer.fetch("/a", producer)
    consumer.fetch("/a")


def test_veth_runs_after_the_commands_in_its_comment(launch, keep, namespace, folder):
    text = (CONFIGS / "veth.yaml").read_text()
    commands = re.findall(r"^#   (.*ip link .*)", text, re.MULTILINE)
    subprocess.run([*namespace.under, "sh", "-ec", "\n".join(commands)], check=True)
    (folder / "veth.yaml").write_text(text + "management: {socket: r.sock}")
    launch(["-c", folder / "veth.yaml"], folder / "r.sock", under=namespace.under)
    with namespace.entered():
        consumer = keep(EtherPeer("consumer0", "02:00:00:00:00:02", "02:00:00:00:00:01"))
        producer = keep(EtherPeer("producer0", "02:00:00:00:01:02", "02:00:00:00:01:01"))
    consumer.fetch("/a", producer)
    consumer.fetch("/a")


def test_nic_forwards_with_veth_pairs_in_place_of_its_hardware(launch, wiring, folder):
    text = (CONFIGS / "nic.yaml").read_text()
    for hardware, stand_in in [("0000:03:00.0", "net_af_packet0,iface=r0"), ('"on"', "off"),
                               ("0000:03:00.1", "net_af_packet1,iface=r1"), ("8GiB", "8MiB"),
                               ("cores: [2, 3, 4, 5]", "workers: 2"), ("busy", "adaptive")]:
        assert hardware in text
        text = text.replace(hardware, stand_in)
    (folder / "nic.yaml").write_text(text + "management: {socket: r.sock}")
    campus = wiring.station(wiring.port(9000), 2)
    main = wiring.station(wiring.port(9000), 2, vlan=10)
    launch(["-c", folder / "nic.yaml"], folder / "r.sock", under=wiring.namespace.under)
    assert campus.fetch("/a", main, ndn.sized_data("/a", 8800)).frame_sizes == [8800]


def test_each_is_valid():
    verdicts = [run("cairnd", "--check", "-c", CONFIGS / f"{name}.yaml").stdout
                for name in ("edge", "veth", "nic")]
    assert verdicts == ["valid; ports: 0, faces: 1, routes: 1\n",
                        "valid; ports: 2, faces: 3, routes: 1\n",
                        "valid; ports: 2, faces: 3, routes: 2\n"]


def test_cooperating_is_valid_once_it_has_its_key(folder):
    text = (CONFIGS / "cooperating.yaml").read_text()
    (folder / "r.yaml").write_text(text)
    assert "openssl rand -hex 32 > domain.key" in text
    (folder / "domain.key").write_text("0123456789abcdef" * 4 + "\n")
    assert run("cairnd", "--check", "-c", folder / "r.yaml").stdout.startswith("valid")


def test_nfd_takes_nfds_usual_path(launch, keep, namespace, folder):
    (folder / "r.yaml").write_text((CONFIGS / "nfd.yaml").read_text() + "management: {socket: s}")
    own_run = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none /run && exec "$@"', "sh"]
    router = launch(["-c", folder / "r.yaml"], folder / "s", under=[*namespace.under, *own_run])
    producer = keep(StreamPeer(f"unix:///proc/{router.process.pid}/root/run/nfd/nfd.sock"))
    nfd.command(producer, "rib/register", name="/a")
    with namespace.entered():
        keep(StreamPeer("tcp://127.0.0.1:6363")).fetch("/a/1", producer)

"""UDP multicast faces."""
import json

import pytest

from support import ndn
from support.groups import GROUP_URIS, GROUPS, Bridge, group_face, wait_for_state
from support.programs import run, wait_until

TO_LAN = [{"prefix": "/", "face": "lan"}]
both_versions = pytest.mark.parametrize("version", [4, 6], ids=["IPv4", "IPv6"])


@pytest.fixture
def bridge(keep):
    return Bridge(keep)


@pytest.fixture
def station(start, udp):
    """Starts a router on a host, and returns it with an application that is its face `app`."""
    def start_station(host, faces, **sections):
        with host.entered():
            application = udp()
        router = start(under=host.under, **sections,
                       faces=[*faces, {"name": "app", "remote": application.uri}])
        application.router = router.address()
        return router, application

    return start_station


@both_versions
def test_three_routers_share_a_group(bridge, station, version):
    faces = [group_face(version, mtu=1400)]
    asker, consumer = station(bridge.host(), faces, routes=TO_LAN)
    server, producer = station(bridge.host(), faces, routes=[{"prefix": "/", "face": "app"}])
    bystander, _ = station(bridge.host(), faces)
    for router in (asker, server, bystander):
        wait_for_state(router, "up")
    bridge.run("link", "set", "dev", "port1", "hairpin", "on")  # the asker hears itself
    consumer.fetch_all([f"/{i}" for i in range(20)], producer,
                       lambda name: ndn.sized_data(name, 8000))
    wait_until(lambda: bystander.drops() == {"no_route": 20, "unsolicited_data": 20})
    lan = asker.faces()["lan"]
    assert (lan["multicast"], lan["interface"], lan["remote"]) == (True, "eth0", faces[0]["remote"])
    assert (lan["interests_in"], lan["data_in"], lan["nacks_in"]) == (0, 20, 0)
    assert (asker.drops(), server.drops(), list(asker.faces())) == ({}, {}, ["lan", "app"])


@both_versions
def test_fragments_with_equal_sequences_are_told_apart_by_sender(bridge, station, version):
    router, consumer = station(bridge.host(), [group_face(version)], routes=TO_LAN, workers=2)
    wait_for_state(router, "up")
    members = {"/a": bridge.member(version), "/b": bridge.member(version)}
    for name in members:
        consumer.ask(name)
        members["/a"].expect("interest", name)
    for index in range(2):
        for name, member in members.items():
            piece = ndn.sized_data(name, 1000)[500 * index :][:500]
            member.send(ndn.tlv(ndn.LP_PACKET, ndn.tlv(ndn.SEQUENCE, index.to_bytes(8, "big")),
                                ndn.number(ndn.FRAG_INDEX, index), ndn.number(ndn.FRAG_COUNT, 2),
                                ndn.tlv(ndn.FRAGMENT, piece)))
    assert {consumer.receive().wire for _ in members} == {ndn.sized_data(name, 1000)
                                                          for name in members}


@both_versions
def test_one_group_on_two_interfaces_is_two_faces(bridge, keep, station, version):
    other = Bridge(keep)
    members = {"lan": bridge.member(version), "wan": other.member(version)}
    host = other.plug(bridge.host(), "eth1")
    router, producer = station(host, [group_face(version), group_face(version, "wan", "eth1")],
                               routes=[{"prefix": "/", "face": "app"}])
    for name, member in members.items():
        wait_for_state(router, "up", face=name)
        member.fetch(f"/{name}", producer)
    assert [router.faces()[name]["interests_in"] for name in members] == [1, 1]


@both_versions
def test_a_face_follows_its_interface(bridge, namespace, station, version):
    member = bridge.member(version)
    router, producer = station(namespace, [group_face(version)],
                               routes=[{"prefix": "/", "face": "app"}])
    assert "face lan is down: there is no interface eth0" in router.cairn("face", "list").stdout
    bridge.plug(namespace, index=77)
    wait_for_state(router, "up")
    member.fetch("/first", producer)

    with router.paused():  # so that it never sees the interface missing
        namespace.ip("link delete eth0")
        bridge.cables -= 1
        bridge.plug(namespace, index=77)
    wait_until(lambda: GROUPS[version] in namespace.ip("maddress show dev eth0"))
    wait_for_state(router, "up")
    member.fetch("/second", producer)

    bridge.switch.ip("link set port2 down")
    wait_for_state(router, "down", "interface eth0 has no link")
    namespace.ip("address flush dev eth0")
    bridge.switch.ip("link set port2 up")
    wait_for_state(router, "down", f"interface eth0 has no IPv{version} address")
    namespace.ip("link set eth0 down")
    wait_for_state(router, "down", "interface eth0 is down")


def test_commands_and_reloads_join_and_leave(bridge, station):
    host, member = bridge.host(), bridge.member(4)
    router, producer = station(host, [], routes=[{"prefix": "/", "face": "app"}])
    router.cairn("face", "add", "lan", "udp://224.0.23.170", "--interface", "eth0")
    wait_for_state(router, "up")
    member.fetch("/added", producer)
    again = router.cairn("face", "add", "again", GROUP_URIS[4], "--interface", "eth0", status=2)
    assert "face 'lan' has this remote already" in again.stderr

    path = router.folder / "cairn.yaml"
    config = json.loads(path.read_text())

    def reload(*faces):
        path.write_text(json.dumps({**config, "faces": [*config["faces"], *faces]}))
        router.call("reload")
        return router.faces().get("lan")

    first = router.faces()["lan"]["id"]
    assert reload(group_face(4, mtu=1400))["id"] == first
    assert reload(group_face(4, interface="lo"))["reason"] == "interface lo has multicast off"
    wait_until(lambda: GROUPS[4] not in host.ip("maddress show dev eth0"))
    assert reload(group_face(4))["state"] == "up"
    member.fetch("/reloaded", producer)
    assert reload() is None


def test_the_limit_counts_only_groups_that_have_faces(start, namespace):
    router = start(under=namespace.under,
                   faces=[group_face(4, f"lan{i}", f"eth{i}") for i in range(64)])
    refused = router.management.request("face.add", **group_face(6))
    assert "at most 64 UDP multicast faces" in refused["error"]["message"]
    router.call("face.remove", face="lan7")
    router.call("face.add", **group_face(6))


@pytest.mark.parametrize("sections, message", [
    ({"faces": [group_face(6, interface=None)]}, "so the face needs an `interface`"),
    ({"faces": [group_face(4, interface="e" * 16)]}, "is not an interface's name"),
    ({"faces": [group_face(4, remote="udp://192.0.2.1")]}, "interface: only a face to a UDP multi"),
    ({"faces": [group_face(4, remote="udp://224.0.23.170:0")]}, "port cannot be 0"),
    ({"faces": [group_face(6, remote="udp://[ff02::1234%1]")]}, "in `interface`, with no %"),
    ({"faces": [group_face(4, port="p0")]}, "use the group ether://"),
    ({"faces": [group_face(4, local=True)]}, "local: a multicast face cannot have it"),
    ({"faces": [group_face(4, reliability=True)]}, "a group sends no Acks"),
    ({"faces": [group_face(4), group_face(4, "twin")]}, "face 'lan' has this remote already"),
    ({"faces": [group_face(4, f"lan{i}", f"eth{i}") for i in range(65)]}, "at most 64"),
])
def test_a_mistake_in_a_group_is_explained(sections, message):
    done = run("cairnd", "-c", "-", "--check", input=json.dumps(sections), status=2)
    assert message in done.stderr


def test_a_group_under_listen_is_warned_of():
    done = run("cairnd", "-c", "-", "--check", input=json.dumps({"listen": [GROUP_URIS[4]]}))
    assert "a listener does not join; put it under `faces`" in done.stderr

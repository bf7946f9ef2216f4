"""Host names in a configuration. The router has a network and an /etc/hosts of its own."""
import json
import socket

import pytest

from support.hosts import IPV4, Lan
from support.peers import StreamPeer
from support.programs import BUILD, PATIENCE, run, wait_until


class Names:
    """Put `under` before a command to have it see these. Nothing answers at its name server."""

    def __init__(self, folder, namespace):
        files = {"hosts": "", "nsswitch.conf": "hosts: files dns\n",
                 "resolv.conf": "nameserver 127.0.0.1\noptions timeout:30 attempts:1\n"}
        for name, text in files.items():
            (folder / name).write_text(text)
        self.hosts = folder / "hosts"
        mounts = "".join(f"mount --bind {folder}/{name} /etc/{name} && " for name in files)
        self.under = [*namespace.under, "unshare", "--mount", "sh", "-c", mounts + 'exec "$@"',
                      "sh"]

    def set(self, **addresses):
        self.hosts.write_text("".join(f"{at} {name}.test\n" for name, at in addresses.items()))


@pytest.fixture
def names(folder, namespace):
    return Names(folder, namespace)


@pytest.fixture
def peer(namespace, udp):
    def make(*arguments, **options):
        with namespace.entered():
            return udp(*arguments, **options)

    return make


def upstream(remote, **keys):
    return {"faces": [{"name": "up", "remote": remote, **keys}],
            "routes": [{"prefix": "/", "face": "up"}]}


def await_face(router, remote, name="up"):
    wait_until(lambda: [router.faces()[name][key] for key in ("remote", "state")] == [remote, "up"])


def reload(router, **sections):
    path = router.folder / "cairn.yaml"
    path.write_text(json.dumps({**json.loads(path.read_text()), **sections}))
    return router.call("reload")


def test_a_face_is_down_until_its_name_resolves(start, names, peer):
    router = start(under=names.under, workers=2, **upstream("udp://east.test:7000"))
    consumer, producer = peer(router), peer(host="127.0.0.2", port=7000)
    face = router.faces()["up"]
    assert (face["remote"], face["state"]) == ("udp://east.test:7000", "down")
    for text in (face["reason"], router.log, router.cairn("face", "list").stdout):
        assert "cannot resolve 'east.test'" in text
    assert len(router.json("route", "list")["routes"]) == 1
    consumer.ask("/early")
    consumer.expect("nack", "/early")
    names.set(east="127.0.0.2")
    await_face(router, producer.uri)
    consumer.fetch("/a", producer)
    assert [router.faces()["up"][key] for key in ("id", "reason")] == [face["id"], None]


@pytest.mark.parametrize("added", [False, True], ids=["in the file", "by command"])
def test_a_udp_face_that_goes_unanswered_follows_its_name(start, names, peer, added):
    names.set(east="127.0.0.2")
    old, new = peer(host="127.0.0.2", port=7000), peer(host="127.0.0.3", port=7000)
    router = start(under=names.under, **({} if added else upstream("udp://east.test:7000")))
    if added:
        router.cairn("face", "add", "up", "udp://east.test:7000")
        router.call("route.add", prefix="/", face="up")
    consumer = peer(router)
    consumer.fetch("/before", old)
    names.set(east="127.0.0.3")

    def has_moved():
        peer(router).ask(f"/unanswered/{router.status('interests_in')}")
        return router.faces()["up"]["remote"] == new.uri

    wait_until(has_moved)
    consumer.ask("/after")
    while (interest := new.receive()).name != "/after":
        pass
    new.answer(interest)
    consumer.expect("data", "/after")


def test_a_tcp_face_connects_once_its_name_resolves_and_follows_it(start, names, peer, namespace,
                                                                   keep):
    router = start(under=names.under, **upstream("tcp://east.test:7000"))
    assert "cannot resolve" in router.faces()["up"]["reason"]
    for host in ("127.0.0.2", "127.0.0.3"):
        with namespace.entered():
            listener = socket.create_server((host, 7000))
        with listener:
            listener.settimeout(PATIENCE)
            names.set(east=host)
            producer = keep(StreamPeer(sock=listener.accept()[0]))
        await_face(router, f"tcp://{host}:7000")
        peer(router).fetch(f"/{host}", producer)
        producer.close()


def test_a_name_can_lead_to_a_port(wiring, keep, names):
    lan = Lan(wiring, keep, IPV4)
    producer = lan.peer()
    wiring.faces.append({"name": "up", "remote": f"udp://east.test:{producer.port}"})
    router = wiring.start("up", under=names.under)
    names.set(east=IPV4.address(2))
    await_face(router, producer.uri)
    assert router.faces()["up"]["port"] == "p0"
    lan.peer().fetch("/a", producer)


def test_an_address_that_no_face_can_have_leaves_it_down(start, names):
    names.set(zero="0.0.0.0", twin="127.0.0.2")
    router = start(under=names.under, faces=[
        {"name": name, "remote": f"udp://{host}:7000"}
        for name, host in [("zero", "zero.test"), ("twin", "twin.test"), ("first", "127.0.0.2")]])
    assert "is not one host's address" in router.faces()["zero"]["reason"]
    assert "face 'first' has this remote already" in router.faces()["twin"]["reason"]


def test_a_reload_takes_new_names_and_looks_up_the_old_again(start, names):
    names.set(east="127.0.0.2")
    east, west = ({"name": name, "remote": f"udp://{name}.test:7000"} for name in ("east", "west"))
    router = start(under=names.under, faces=[east])
    first = router.faces()["east"]["id"]
    names.set(east="127.0.0.3")
    tally = reload(router, faces=[{**east, "mtu": 1200}, west])["faces"]
    assert tally == {"added": 1, "changed": 1, "removed": 0}
    await_face(router, "udp://127.0.0.3:7000", "east")
    assert [router.faces()["east"][key] for key in ("id", "mtu")] == [first, 1200]
    assert router.faces()["west"]["state"] == "down"
    names.set()
    assert reload(router, faces=[east])["faces"]["removed"] == 1
    wait_until(lambda: "it keeps its address" in router.log)
    await_face(router, "udp://127.0.0.3:7000", "east")


def test_a_name_server_that_never_answers_holds_nothing_up(start, names, peer):
    silent = peer(port=53)
    router = start(under=names.under)
    reload(router, **upstream("udp://east.test:7000"))
    silent.receive_frame()
    assert router.faces()["up"]["reason"] == "its host name is being resolved"
    router.call("face.remove", face="udp://east.test:7000")
    router.stop()


@pytest.mark.parametrize("sections, status", [
    (upstream("udp://east.test"), None),
    (upstream("udp://[fe80::1%absent0]"), None),
    ({"listen": ["tcp://east.test"]}, 1),
    ({"listen": ["udp://192.0.2.1"]}, 1),
    ({"listen": ["udp://127.0.0.1:0"],
      **upstream("udp://127.0.0.2", listener="udp://east.test")}, 1),
    ({"management": {"socket": "r.sock", "metrics": "east.test:9363"}}, 1),
])
def test_what_the_host_lacks_is_no_mistake_in_the_file(names, folder, sections, status):
    config = {"management": {"socket": "r.sock"}, "dpdk": {"hugepages": "off"}, **sections}
    (folder / "r.yaml").write_text(json.dumps(config))
    checked = run("cairnd", "--check", "-c", folder / "r.yaml", under=names.under)
    assert ("cannot resolve" in checked.stderr) == ("192.0.2.1" not in str(sections))
    if status:
        run("cairnd", "-c", folder / "r.yaml", under=names.under, status=status)


def test_a_listener_can_have_a_host_name(start, names, peer):
    names.set(own="127.0.0.5")
    producer = peer()
    router = start(under=names.under, listen=["udp://own.test:7001"],
                   **upstream(producer.uri, listener="udp://own.test:7001"))
    peer(router).fetch("/a", producer)
    assert producer.heard_from == ("127.0.0.5", 7001)


@pytest.mark.parametrize("remote", ["udp://two words", "udp://east.test:0", "udp4://[::1]"])
def test_what_can_never_resolve_is_still_refused(names, folder, remote):
    (folder / "r.yaml").write_text(json.dumps(upstream(remote)))
    run("cairnd", "--check", "-c", folder / "r.yaml", under=names.under, status=2)


def test_the_controller_finds_a_router_whose_name_comes_later(start, launch, names, folder):
    (folder / "resolv.conf").write_text("nameserver 127.0.0.1\noptions timeout:0.1 attempts:1\n")
    run("cairn", "control", "keys", folder / "keys", "--router=a")
    router = start(under=names.under, management={"listen": "127.0.0.1:9364",
                                                  "tls_file": str(folder / "keys/router-a.pem")})
    (folder / "map").write_text("a z 1\n")
    (folder / "c.yaml").write_text(json.dumps({
        "topology": "map", "sockets": "{node}.sock", "strategy": "racp", "heartbeat": "20ms",
        "routers": [{"node": "a", "address": "east.test"}],
        "origins": [{"prefix": "/o", "node": "a"}],
        "management": {"socket": "c.sock", "tls_file": "keys/controller.pem"}}))
    controller = launch(["control", "-c", folder / "c.yaml"], folder / "c.sock", under=names.under,
                        program=BUILD / "cairn")
    wait_until(lambda: controller.call("control.status")["routers"][0]["trouble"])
    names.set(east="127.0.0.1")
    router.wait_for("cache.strategy", "racp")

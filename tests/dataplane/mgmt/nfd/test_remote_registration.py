"""Commands under /localhop/nfd from other hosts, and prefix announcements."""
import json
import time

import pytest

from support import keys, ndn, nfd
from support.keys import Identity
from support.programs import run, wait_until


class Remote:
    """A host that sends commands, and answers with the certificates that it holds."""

    def __init__(self, peer, *held):
        self.peer, self.held, self.asked = peer, held, []

    def answer(self):
        while (packet := self.peer.receive()).kind == "interest":
            self.asked.append(packet.name)
            for identity in self.held:
                if identity.key_name == packet.name:
                    self.peer.answer(packet, identity.wire)
        return nfd.response(self.peer, packet)

    def send(self, interest):
        self.peer.send(interest)
        return self.answer()

    def register(self, identity, name, verb="register", **options):
        return self.send(identity.command(f"rib/{verb}", nfd.parameters(name=name), **options))


def prefixes(router):
    return {row["prefix"] for row in router.call("route.list")["routes"]}


@pytest.fixture
def root(folder):
    return Identity(folder, "/lab")


@pytest.fixture
def gateway(start, root):
    def make(**options):
        return start(registration={"accept": [{"prefix": "/lab", "anchor": str(root.path)}]},
                     **options)

    return make


def test_by_default_another_host_registers_nothing_and_sees_no_route(start, udp):
    router = start({"up": udp()})
    remote = udp(router)
    nfd.command(remote, "rib/register", 403, scope="localhop", name="/a")
    assert nfd.dataset(remote, "rib/list", scope="localhop") == []
    assert router.drops() == {"registration_refused": 1} and prefixes(router) == {"/"}


def test_a_listed_prefix_is_open_to_anyone_for_its_own_face(start, udp, workers):
    router = start({"up": udp()}, workers=workers, registration={"accept": [{"prefix": "/guest"}]})
    remote = udp(router)
    nfd.command(remote, "rib/register", scope="localhop", name="/guest/a", origin=65,
                flags=nfd.CAPTURE)
    udp(router).fetch("/guest/a/1", remote)
    (_, entry), = nfd.dataset(remote, "rib/list", scope="localhop")
    assert entry.startswith(ndn.name("/guest/a"))
    refused = [{"name": "/other"}, {"name": "/guest/b", "face": 1},
               {"name": "/guest/b", "origin": 255}]
    for given in refused:
        nfd.command(remote, "rib/register", 403, scope="localhop", **given)
    nfd.command(remote, "rib/unregister", scope="localhop", name="/guest/a", origin=65)
    assert router.drops() == {"registration_refused": 3} and prefixes(router) == {"/"}


def test_a_rule_for_everything_opens_neither_scoped_names_nor_other_commands(start, udp):
    router = start(registration={"accept": [{"prefix": "/"}]})
    remote = udp(router)
    for name in ("/localhost/nlsr", "/localhop/nfd"):
        nfd.command(remote, "rib/register", 403, scope="localhop", name=name)
    remote.send(nfd.command_interest("faces/destroy", nfd.parameters(face=1), scope="localhop"))
    assert remote.receive().nack == ndn.NO_ROUTE


@pytest.mark.parametrize("kind, form", [("ecdsa", "signed"), ("rsa", "old"),
                                        ("ed25519", "parameters")])
def test_a_chain_of_certificates_is_fetched_once(gateway, udp, folder, root, workers, kind, form):
    site = Identity(folder, "/lab/site", root)
    alice = Identity(folder, "/lab/site/alice", site, kind)
    router = gateway(workers=workers)
    remote = Remote(udp(router), site, alice)
    assert remote.register(alice, "/lab/site/alice", form=form).code == 200
    assert set(remote.asked) == {alice.key_name, site.key_name}
    assert router.status("cache.entries") == 0  # the sender chose those bytes
    other = Remote(udp(router))
    assert other.register(alice, "/lab/site/alice/more", form=form).code == 200
    assert not other.asked
    assert prefixes(router) == {"/lab/site/alice", "/lab/site/alice/more"}


def test_a_certificate_that_the_sender_lacks_is_fetched_by_the_routes(gateway, udp, folder, root):
    alice, repository = Identity(folder, "/lab/alice", root), udp()
    router = gateway(upstreams={"repository": repository})
    remote = Remote(udp(router))
    remote.peer.send(alice.command("rib/register", nfd.parameters(name="/lab/alice")))
    repository.answer(repository.expect("interest", alice.key_name), alice.wire)
    assert remote.answer().code == 200


def test_a_forged_command_is_refused_with_the_cause(gateway, udp, folder, root):
    alice = Identity(folder, "/lab/alice", root)
    impostor = Identity(folder, "/lab/alice", root)
    impostor.key_name = alice.key_name
    false_root = Identity(folder, "/lab")
    false_root.key_name = root.key_name
    signers = {
        "did not make this signature": impostor,
        f"{root.key_name} did not make": Identity(folder, "/lab/eve", false_root),
        "is self-signed": Identity(folder, "/lab/self"),
        "is under no trust anchor": Identity(folder, "/elsewhere", root),
        "not above its name": Identity(folder, "/lab/bob", alice),
        "has expired": Identity(folder, "/lab/old", root, valid=keys.validity(-100, -50)),
        "not yet valid": Identity(folder, "/lab/new", root, valid=keys.validity(500, 900)),
    }
    router = gateway()
    held = [signer for signer in signers.values() if signer is not impostor]
    remote = Remote(udp(router), alice, *held)
    for cause, signer in signers.items():
        answer = remote.register(signer, "/lab/x")
        assert answer.code == 403 and cause in answer.text
    unsigned = nfd.command_interest("rib/register", nfd.parameters(name="/lab/x"), scope="localhop")
    assert "needs the signature" in remote.send(unsigned).text
    assert router.status("drops.registration_forged") == len(signers) + 1
    assert not prefixes(router)
    assert remote.register(alice, "/lab/x").code == 200


def test_a_chain_has_a_greatest_length(gateway, udp, folder, root):
    chain = [root]
    for depth in range(9):
        chain.append(Identity(folder, "/lab" + "/x" * (depth + 1), chain[-1]))
    remote = Remote(udp(gateway()), *chain)
    assert remote.register(chain[8], "/lab/x").code == 200
    assert "too long" in remote.register(chain[9], "/lab/x").text


def test_a_replayed_command_is_refused_even_after_a_restart(gateway, udp, root):
    router = gateway()
    command = root.command("rib/register", nfd.parameters(name="/lab/a"),
                           time_ms=int(time.time() * 1000) + 1)
    assert Remote(udp(router)).send(command).code == 200
    thief = Remote(udp(router))
    assert "no newer" in thief.send(command).text
    for offset in (-150_000, 150_000):
        assert thief.register(root, "/lab/a", time_ms=keys.now_ms() + offset).code == 403
    assert router.drops() == {"registration_replayed": 3}
    assert len(router.call("route.list")["routes"]) == 1
    assert "before its start" in Remote(udp(gateway())).send(command).text


def test_one_face_takes_half_of_the_waiting_places_and_then_gives_up(gateway, udp, folder, root):
    ghost, alice = (Identity(folder, name, root) for name in ("/lab/ghost", "/lab/alice"))
    router = gateway()
    greedy = Remote(udp(router))
    command = ghost.command("rib/register", nfd.parameters(name="/lab/ghost"))
    for _ in range(129):
        greedy.peer.send(command)
    assert greedy.answer().code == 503
    assert Remote(udp(router), alice).register(alice, "/lab/alice").code == 200
    assert "could not be fetched" in greedy.answer().text
    router.wait_for("nfd.awaiting_certificates", 0)


def test_a_reload_withdraws_an_anchor(gateway, udp, folder, root):
    router = gateway()
    remote = Remote(udp(router))
    assert remote.register(root, "/lab/a").code == 200
    root.path.write_bytes(Identity(folder, "/lab").path.read_bytes())
    assert router.json("reload")["needs_restart"] == []
    assert "self-signed" in Remote(remote.peer, root).register(root, "/lab/b").text


def announce(peer, announcement):
    peer.send(nfd.command_interest("rib/announce", announcement, "parameters"))
    return nfd.response(peer)


def test_an_application_announces_a_prefix(start, sockets, app, udp, root):
    router = start(listen=sockets)
    producer = app(router)
    body = announce(producer, root.announcement("/lab/a", 60_000)).body
    assert (body["origin"], body["cost"], body["expires"]) == (129, 2048, 60_000)
    udp(router).fetch("/lab/a/1", producer)
    limited = root.announcement("/lab/a", 2**63, keys.validity(-10, 1000))
    assert 900_000 < announce(producer, limited).body["expires"] <= 1_000_000
    assert announce(producer, ndn.data("/lab/b")).code == 400
    assert announce(producer, root.announcement("/lab/a", valid=keys.validity(-9, -5))).code == 200
    wait_until(lambda: not prefixes(router))


def test_an_announcement_needs_its_own_anchor_too(start, udp, folder, root):
    owner, host = Identity(folder, "/data"), Identity(folder, "/lab/host", root)
    film = Identity(folder, "/data/film", owner)
    router = start(registration={"accept": [{"prefix": "/", "anchor": str(root.path)}],
                                 "announcements": [{"prefix": "/data", "anchor": str(owner.path)}]})
    remote = Remote(udp(router), host, film)
    for signer, prefix, code in [(film, "/data/film", 200), (host, "/data/x", 403),
                                 (film, "/other", 403)]:
        command = host.command("rib/announce", signer.announcement(prefix), "parameters")
        assert remote.send(command).code == code
    assert prefixes(router) == {"/data/film"} and router.status("drops.bad_announcement") == 2


def test_settings_that_cannot_work_are_refused(folder, root):
    other = Identity(folder, "/other")
    anchored = {"prefix": "/a/b", "anchor": str(root.path)}
    row = {"prefix": "/a", "key": str(root.private)}
    cases = [
        ({"accept": [{"prefix": "/a", "anchor": str(root.public)}]}, "not an NDN certificate"),
        ({"accept": [anchored, {"prefix": "/a"}]}, "the row for /a admits anyone"),
        ({"propagate": [row]}, "`key` and `certificate` go together"),
        ({"propagate": [{**row, "certificate": str(other.path)}]}, "is for another key"),
        ({"propagate": [{"prefix": "/a"}] * 2}, "/a is given twice"),
        ({"propagate": [{"prefix": "/localhop/a"}]}, "stays here"),
        ({"propagate_cost": 3}, "no use without `propagate`"),
    ]
    configs = [({"registration": section}, cause) for section, cause in cases]
    configs.append(({"registration": {"nlsr": True}, "management": {"nfd": "off"}}, "no effect"))
    for config, cause in configs:
        (folder / "bad.yaml").write_text(json.dumps(config))
        assert cause in run("cairnd", "-c", folder / "bad.yaml", "--check", status=2).stderr


def test_a_self_signed_certificate_in_the_cache_does_not_hide_the_senders(gateway, udp, folder,
                                                                          root, workers):
    alice, repository = Identity(folder, "/lab/alice", root), udp()
    router = gateway(upstreams={"repository": repository}, workers=workers)
    name = f"{alice.key_name}/a-self/1"
    own = alice.seal(ndn.name(name) + ndn.tlv(ndn.META_INFO, ndn.number(ndn.FRESHNESS, 600_000))
                     + ndn.tlv(ndn.CONTENT, alice.public_key()), keys.validity())
    udp(router).fetch(name, repository, own)
    assert Remote(udp(router), alice).register(alice, "/lab/alice").code == 200


def test_a_strangers_false_certificate_is_set_aside(gateway, udp, folder, root):
    alice = Identity(folder, "/lab/alice", root)
    false_root = Identity(folder, "/lab")
    false_root.key_name = root.key_name
    false = false_root.seal(ndn.name(f"{alice.key_name}/issuer/2")
                            + ndn.tlv(ndn.CONTENT, alice.public_key()), keys.validity())
    router = gateway()
    remote = Remote(udp(router), alice)
    remote.peer.send(alice.command("rib/register", nfd.parameters(name="/lab/alice")))
    remote.peer.expect("interest", alice.key_name)
    udp(router).send(false)
    assert remote.answer().code == 200


def test_another_host_cannot_read_a_local_applications_list(gateway, sockets, app, udp):
    router = gateway(listen=sockets)
    local, remote = app(router), udp(router)
    nfd.command(local, "rib/register", name="/secret")
    local.send(nfd.interest(nfd.components("rib/list", "localhop"), prefix=True))
    segment = nfd.data_fields(local)
    assert ndn.name("/secret") in segment[ndn.CONTENT]
    remote.send(nfd.interest(segment[ndn.NAME]))
    assert nfd.dataset(remote, "rib/list", scope="localhop") == []


def test_another_host_withdraws_what_it_announced(start, udp, root):
    router = start(registration={"accept": [{"prefix": "/lab"}]})
    remote = Remote(udp(router))
    command = root.command("rib/announce", root.announcement("/lab/a"), "parameters")
    assert remote.send(command).code == 200 and prefixes(router) == {"/lab/a"}
    nfd.command(remote.peer, "rib/unregister", scope="localhop", name="/lab/a", origin=129)
    assert not prefixes(router)

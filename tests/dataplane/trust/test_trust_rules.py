"""Which Data a running router caches. The signatures are made by OpenSSL's own command."""
import json

import pytest

from support import ndn
from support.keys import KINDS, Signer
from support.programs import run, wait_until


class Rig:
    def __init__(self, start, udp, trust, workers=1):
        self.producer = udp()
        self.router = start({"up": self.producer}, workers=workers, trust=trust)
        self.consumer = udp(self.router)

    def is_cached(self, name, wire):
        """The consumer gets the Data either way."""
        def verdicts():
            counts = self.router.status("trust")
            return counts["verified"] + counts["failed"]

        before, entries = verdicts(), self.router.status("cache.entries")
        self.consumer.fetch(name, self.producer, wire)
        wait_until(lambda: verdicts() > before, "a verdict")
        if self.router.status("cache.entries") == entries:
            return False
        self.consumer.fetch(name, wire=wire)
        return True


@pytest.mark.parametrize("kind", KINDS)
def test_only_data_that_a_configured_key_signed_is_cached(start, udp, folder, kind):
    ours, spare, other = Signer(folder, "a", kind), Signer(folder, "b"), Signer(folder, "c", kind)
    rig = Rig(start, udp, [{"prefix": "/lab", "keys": [str(spare.public), str(ours.public)]}], 2)
    assert rig.is_cached("/lab/1", ours.data("/lab/1"))
    assert not rig.is_cached("/lab/2", other.data("/lab/2"))
    assert not rig.is_cached("/lab/3", ours.data("/lab/3").replace(b"content", b"Content"))
    assert not rig.is_cached("/lab/4", ndn.data("/lab/4"))
    assert not rig.is_cached("/lab/5", ours.data("/lab/5", after=ndn.tlv(200, b"more")))
    assert rig.router.status("trust") == {"unasked": 0, "verified": 1, "failed": 4, "unchecked": 0}


def test_a_digest_is_checked_under_its_prefix_alone(start, udp):
    rig = Rig(start, udp, [{"prefix": "/lab", "verify": "digest"}, {"prefix": "/lab/open"}])
    assert rig.is_cached("/lab/1", ndn.data("/lab/1"))
    assert not rig.is_cached("/lab/2", ndn.data("/lab/2").replace(b"content", b"Content"))
    for name in ("/lab/open/1", "/other"):
        damaged = ndn.data(name).replace(b"content", b"Content")
        rig.consumer.fetch(name, rig.producer, damaged)
        rig.consumer.fetch(name, wire=damaged)


def test_much_data_passes_through_the_verifier(start, udp, workers):
    rig = Rig(start, udp, [{"prefix": "/", "verify": "digest"}], workers)
    names = [f"/file/{number}" for number in range(2500)]  # twice round each worker's queue
    for at in range(0, len(names), 250):
        rig.consumer.fetch_all(names[at : at + 250], rig.producer, large)
        rig.router.wait_for("trust.verified", at + 250)
    rig.consumer.fetch_all(names, make=large)


def large(name):
    return ndn.sized_data(name, 8000)


@pytest.mark.parametrize("encoding, line_end", [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_a_key_can_come_in_a_certificate(start, udp, folder, encoding, line_end):
    signer = Signer(folder, "a", "ecdsa")
    (folder / "a.cert").write_text(signer.certificate(), encoding=encoding, newline=line_end)
    rig = Rig(start, udp, [{"prefix": "/lab", "keys": str(folder / "a.cert")}])
    assert rig.is_cached("/lab/1", signer.data("/lab/1"))


def test_a_reload_changes_the_keys_or_nothing(start, udp, folder):
    old, new = Signer(folder, "old"), Signer(folder, "new")
    rig = Rig(start, udp, [])

    def reload(*keys):
        path = rig.router.folder / "cairn.yaml"
        trust = [{"prefix": "/lab", "keys": [str(key) for key in keys]}]
        path.write_text(json.dumps({**json.loads(path.read_text()), "trust": trust}))
        return rig.router.management.request("reload")

    assert reload(old.public)["result"]["needs_restart"] == []
    assert not rig.is_cached("/lab/1", new.data("/lab/1"))
    assert "new.key: not a public key" in reload(new.private)["error"]["message"]
    assert rig.is_cached("/lab/2", old.data("/lab/2"))
    reload(new.public)
    assert rig.is_cached("/lab/3", new.data("/lab/3"))
    assert not rig.is_cached("/lab/4", old.data("/lab/4"))


def test_a_client_cannot_answer_for_a_prefix_that_drops_unasked_data(start, udp, workers):
    rig = Rig(start, udp, [{"prefix": "/lab", "unasked": "drop"}], workers)
    rig.consumer.ask("/lab/1")
    interest = rig.producer.expect("interest", "/lab/1")
    udp(rig.router).send(ndn.data("/lab/1", b"false"))
    rig.router.wait_for("drops.unasked_data", 1)
    assert rig.producer.answer(interest) == rig.consumer.receive().wire


@pytest.mark.parametrize("row, message", [
    ("{prefix: /a}", "prefix: this row has no effect"),
    ("{prefix: /a, verify: signature}", "verify: `signature` needs `keys`"),
    ("{prefix: /a, verify: digest, keys: [a.pem]}", "keys: they have no use"),
    ("{prefix: /a, keys: [absent.pem]}", "keys: cannot open absent.pem"),
    ("{prefix: /a, keys: [r.yaml]}", "keys: r.yaml: not a public key in PEM"),
    ("{prefix: /a, unasked: drop}, {prefix: /a/, verify: digest}", "prefix: /a is given twice"),
])
def test_a_rule_that_cannot_work_is_refused(folder, row, message):
    (folder / "r.yaml").write_text(f"trust: [{row}]\n")
    done = run("cairnd", "-c", "r.yaml", "--check", status=2, cwd=folder)
    assert done.stderr.startswith(f"cairnd: r.yaml:1: {message}")

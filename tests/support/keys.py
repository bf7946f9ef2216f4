"""Keys, and what they sign. The signatures are made by OpenSSL's own command."""
import base64
import hashlib
import itertools
import subprocess
import time

from support import ndn, nfd

KINDS = {"ed25519": (5, ["-algorithm", "ed25519"]),
         "ecdsa": (3, ["-algorithm", "EC", "-pkeyopt", "ec_paramgen_curve:P-256"]),
         "rsa": (1, ["-algorithm", "RSA", "-pkeyopt", "rsa_keygen_bits:2048"])}
CONTENT_TYPE, KEY_LOCATOR, KEYWORD, VERSION, SIGNATURE_TIME = 24, 28, 32, 54, 40
CONTENT_KEY, CONTENT_ANNOUNCEMENT = 2, 5
DAY = 86400

_ticks = itertools.count(1)


def openssl(*words):
    return subprocess.run(["openssl", *words], check=True, capture_output=True).stdout


def now_ms():
    """It rises with each call."""
    return int(time.time() * 1000) + next(_ticks)


def validity(first=-DAY, last=DAY):
    """In seconds from now."""
    stamps = [time.strftime("%Y%m%dT%H%M%S", time.gmtime(time.time() + offset)).encode()
              for offset in (first, last)]
    return ndn.tlv(253, ndn.tlv(254, stamps[0]), ndn.tlv(255, stamps[1]))


class Signer:
    def __init__(self, folder, name, kind="ed25519"):
        self.kind, self.private, self.public = kind, folder / f"{name}.key", folder / f"{name}.pem"
        openssl("genpkey", *KINDS[kind][1], "-out", self.private)
        openssl("pkey", "-in", self.private, "-pubout", "-out", self.public)

    def sign(self, covered):
        message = self.private.with_suffix(".message")
        message.write_bytes(covered)
        digest = [] if self.kind == "ed25519" else ["-digest", "sha256"]
        return openssl("pkeyutl", "-sign", "-rawin", *digest, "-inkey", self.private,
                       "-in", message)

    def info(self):
        return ndn.number(ndn.SIGNATURE_TYPE, KINDS[self.kind][0])

    def seal(self, head, more_info=b"", after=b""):
        """Data from the elements that come before its signature."""
        covered = head + ndn.tlv(ndn.SIGNATURE_INFO, self.info(), more_info)
        return ndn.tlv(ndn.DATA, covered, ndn.tlv(ndn.SIGNATURE_VALUE, self.sign(covered)), after)

    def data(self, name, content=b"content", after=b""):
        return self.seal(ndn.name(name) + ndn.tlv(ndn.CONTENT, content), after=after)

    def public_key(self):
        return openssl("pkey", "-in", self.private, "-pubout", "-outform", "DER")

    def certificate(self):
        return base64.encodebytes(self.data("/lab/KEY/1/self/1", self.public_key())).decode()


class Identity(Signer):
    """A named key, certified by `issuer` or itself. `path` has that as ndnsec prints it."""

    def __init__(self, folder, name, issuer=None, kind="ed25519", valid=None):
        self.key_name = f"{name}/KEY/{next(_ticks)}"
        super().__init__(folder, self.key_name.replace("/", "-"), kind)
        meta = ndn.tlv(ndn.META_INFO, ndn.number(CONTENT_TYPE, CONTENT_KEY),
                       ndn.number(ndn.FRESHNESS, 3_600_000))
        self.wire = (issuer or self).seal(
            ndn.name(f"{self.key_name}/issuer/1") + meta + ndn.tlv(ndn.CONTENT, self.public_key()),
            valid or validity())
        self.path = self.private.with_suffix(".ndncert")
        self.path.write_bytes(base64.encodebytes(self.wire))

    def info(self):
        return super().info() + ndn.tlv(KEY_LOCATOR, ndn.name(self.key_name))

    def command(self, verb, wire, form="signed", time_ms=None):
        """Under /localhop/nfd. The forms are those of nfd.command_interest."""
        name = nfd.components(verb, "localhop")
        name += ndn.tlv(ndn.GENERIC, wire) if form != "parameters" else b""
        time_ms = time_ms or now_ms()
        if form == "old":
            name += b"".join(ndn.tlv(ndn.GENERIC, part) for part in (
                time_ms.to_bytes(8, "big"), bytes(8), ndn.tlv(ndn.SIGNATURE_INFO, self.info())))
            value = ndn.tlv(ndn.SIGNATURE_VALUE, self.sign(name))
            return nfd.interest(name + ndn.tlv(ndn.GENERIC, value))
        tail = (ndn.tlv(nfd.PARAMETERS, wire if form == "parameters" else b"")
                + ndn.tlv(44, self.info(), ndn.number(SIGNATURE_TIME, time_ms)))
        tail += ndn.tlv(46, self.sign(name + tail))
        return nfd.interest(name + ndn.tlv(2, hashlib.sha256(tail).digest()), tail)

    def announcement(self, prefix, expires_ms=600_000, valid=b""):
        name = ndn.tlv(ndn.NAME, nfd.fields(ndn.name(prefix))[ndn.NAME], ndn.tlv(KEYWORD, b"PA"),
                       ndn.number(VERSION, 1), ndn.number(nfd.SEGMENT, 0))
        meta = ndn.tlv(ndn.META_INFO, ndn.number(CONTENT_TYPE, CONTENT_ANNOUNCEMENT))
        content = ndn.tlv(ndn.CONTENT, ndn.number(nfd.TYPES["expires"], expires_ms), valid)
        return self.seal(name + meta + content)

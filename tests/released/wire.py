"""Makes recorded messages current. A router refuses old ones, so their time and MAC are replaced,
and every other byte stays as the release sent it."""
import hashlib
import hmac
import time

from support import ndn

MAC_SIZE = 16
DIGEST_TIME, DIGEST_ENTRIES = slice(8, 16), slice(24, 28)
NOTICE_TIME_SIZE = 8


def mac(key, purpose, body):
    return hmac.digest(hashlib.sha256(purpose + b"\0" + key).digest(), body, "sha256")[:MAC_SIZE]


def field(frame, kind):
    """The value of an element of the Interest or Data in a frame."""
    (_, value), = ndn.elements(ndn.Decoder().take(frame).wire)
    return dict(ndn.elements(value))[kind]


def digest_entries(frame):
    return int.from_bytes(field(frame, ndn.CONTENT)[DIGEST_ENTRIES], "big")


def renew_digest(frame, key):
    old = field(frame, ndn.CONTENT)
    body = bytearray(old[:-MAC_SIZE])
    assert mac(key, b"cairn digest messages", body) == old[-MAC_SIZE:]
    body[DIGEST_TIME] = time.time_ns().to_bytes(8, "big")
    return frame.replace(old, body + mac(key, b"cairn digest messages", body))


def renew_notice(frame, key, sender, receiver):
    link = sender.to_bytes(4, "big") + receiver.to_bytes(4, "big")
    old = field(frame, ndn.NAME)
    assert mac(key, b"cairn mobility notices", link + old[:-MAC_SIZE]) == old[-MAC_SIZE:]
    name = old[: -NOTICE_TIME_SIZE - MAC_SIZE] + time.time_ns().to_bytes(NOTICE_TIME_SIZE, "big")
    return frame.replace(old, name + mac(key, b"cairn mobility notices", link + name))

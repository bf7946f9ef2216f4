"""Just enough of NDN v0.3 and NDNLPv2 to talk to a router. It shares no code with the router."""
import hashlib
import itertools
from dataclasses import dataclass
from urllib.parse import quote_from_bytes, unquote_to_bytes

INTEREST, DATA, NAME, GENERIC = 5, 6, 7, 8
NONCE, LIFETIME, MUST_BE_FRESH, CAN_BE_PREFIX = 10, 12, 18, 33
META_INFO, CONTENT, SIGNATURE_INFO, SIGNATURE_VALUE = 20, 21, 22, 23
FRESHNESS, SIGNATURE_TYPE = 25, 27
FRAGMENT, SEQUENCE, FRAG_INDEX, FRAG_COUNT, PIT_TOKEN, LP_PACKET = 80, 81, 82, 83, 98, 100
NACK, NACK_REASON, CONGESTION_MARK, ACK, TX_SEQUENCE = 800, 801, 832, 836, 840
INCOMING_FACE, NEXT_HOP_FACE, NON_DISCOVERY, ANNOUNCEMENT = 812, 816, 844, 848
CONGESTION, DUPLICATE, NO_ROUTE = 50, 100, 150

_nonces = itertools.count(1)
_sequences = itertools.count(1000, 1000)


def _varint(value):
    return bytes([value]) if value < 253 else b"\xfd" + value.to_bytes(2, "big")


def tlv(kind, *parts):
    value = b"".join(parts)
    return _varint(kind) + _varint(len(value)) + value


def number(kind, value):
    size = next(size for size in (1, 2, 4, 8) if value < 256**size)
    return tlv(kind, value.to_bytes(size, "big"))


def elements(wire):
    """Yields (type, value) for each element in a row of them."""
    at = 0
    while at < len(wire):
        head = []
        for _ in range(2):
            size = {253: 2, 254: 4, 255: 8}.get(wire[at], 0)
            head.append(int.from_bytes(wire[at + 1 : at + 1 + size], "big") if size else wire[at])
            at += 1 + size
        assert at + head[1] <= len(wire), "an element runs past its container"
        yield head[0], wire[at : at + head[1]]
        at += head[1]


def name(uri):
    """Generic components only, with %XX for odd bytes."""
    return tlv(NAME, *(tlv(GENERIC, unquote_to_bytes(part)) for part in uri.split("/") if part))


def interest(uri, *, lifetime_ms=60_000, can_be_prefix=False, must_be_fresh=False):
    return tlv(INTEREST, name(uri), tlv(CAN_BE_PREFIX) * can_be_prefix,
               tlv(MUST_BE_FRESH) * must_be_fresh, tlv(NONCE, next(_nonces).to_bytes(4, "big")),
               number(LIFETIME, lifetime_ms))


def data(uri, content=b"content", *, freshness_ms=600_000):
    signed = (name(uri) + tlv(META_INFO, number(FRESHNESS, freshness_ms)) + tlv(CONTENT, content)
              + tlv(SIGNATURE_INFO, number(SIGNATURE_TYPE, 0)))
    return tlv(DATA, signed, tlv(SIGNATURE_VALUE, hashlib.sha256(signed).digest()))


def sized_data(uri, size):
    """Data of `size` bytes in all, whose content differs from that of every other name."""
    content = hashlib.shake_128(uri.encode()).digest(size)
    excess = len(data(uri, content)) - size
    # Less content can also shorten the length fields round it.
    wire = max((data(uri, content[excess - slack :]) for slack in (0, 2, 4)),
               key=lambda wire: len(wire) == size)
    assert len(wire) == size, "no packet has this size"
    return wire


def link_packet(wire, *, token=None, nack=None):
    return tlv(LP_PACKET, tlv(PIT_TOKEN, token) if token else b"",
               tlv(NACK, number(NACK_REASON, nack)) if nack else b"", tlv(FRAGMENT, wire))


def fragments(wire, piece_size):
    pieces = [wire[at : at + piece_size] for at in range(0, len(wire), piece_size)]
    first = next(_sequences)
    return [tlv(LP_PACKET, tlv(SEQUENCE, (first + index).to_bytes(8, "big")),
                number(FRAG_INDEX, index), number(FRAG_COUNT, len(pieces)), tlv(FRAGMENT, piece))
            for index, piece in enumerate(pieces)]


@dataclass
class Packet:
    kind: str  # interest, data or nack
    name: str
    wire: bytes  # without link headers
    token: bytes | None
    nack: int | None  # the reason
    frame_sizes: list  # of the frames that it came in
    marked: bool = False  # for congestion
    headers: dict | None = None  # of its first frame, by type


class Decoder:
    """Turns one sender's frames into packets."""

    def __init__(self):
        self.pieces = {}

    def take(self, frame):
        """The packet that this frame completes, or None. Bytes after the first element are lost."""
        kind, value = next(elements(frame))
        headers = dict(elements(value)) if kind == LP_PACKET else {FRAGMENT: tlv(kind, value)}
        sequence, index, count = (int.from_bytes(headers.get(field, b""), "big")
                                  for field in (SEQUENCE, FRAG_INDEX, FRAG_COUNT))
        self.pieces.setdefault(sequence - index, {})[index] = headers, len(frame)
        if FRAGMENT in headers and len(self.pieces[sequence - index]) < count:
            return None
        pieces = self.pieces.pop(sequence - index)
        parts, sizes = zip(*(pieces[place] for place in sorted(pieces)))
        return _packet(parts, list(sizes)) if FRAGMENT in headers else None


def _packet(parts, sizes):
    wire = b"".join(part[FRAGMENT] for part in parts)
    (kind, value), = elements(wire)
    components = elements(dict(elements(value))[NAME])
    uri = "/" + "/".join(quote_from_bytes(part, safe="") for _, part in components)
    token = parts[0].get(PIT_TOKEN)
    if NACK in parts[0]:
        reason = int.from_bytes(dict(elements(parts[0][NACK])).get(NACK_REASON, b""), "big")
        return Packet("nack", uri, wire, token, reason, sizes)
    return Packet({INTEREST: "interest", DATA: "data"}[kind], uri, wire, token, None, sizes,
                  CONGESTION_MARK in parts[0], parts[0])

"""An application's side of NFD's management protocol. It shares no code with the router."""
import hashlib
from dataclasses import dataclass

from support import ndn

TYPES = {"name": 7, "face": 105, "uri": 114, "local_uri": 129, "origin": 111, "cost": 106,
         "capacity": 131, "count": 132, "flags": 108, "mask": 112, "strategy": 107, "expires": 109,
         "persistency": 133, "interval": 135, "threshold": 136, "mtu": 137}
PERSISTENT, ON_DEMAND, PERMANENT = 0, 1, 2
INHERIT, CAPTURE = 1, 2
CONTROL_PARAMETERS, PARAMETERS, SEGMENT, FINAL_BLOCK = 104, 36, 50, 26


def integer(value):
    return int.from_bytes(value, "big")


def fields(wire):
    return dict(ndn.elements(wire))


def parameters(**given):
    def encode(key, value):
        if isinstance(value, int):
            return ndn.number(TYPES[key], value)
        if key == "name":
            return value if isinstance(value, bytes) else ndn.name(value)
        if isinstance(value, bytes):
            return ndn.tlv(TYPES[key], value)
        return ndn.tlv(TYPES[key], ndn.name(value) if key == "strategy" else value.encode())

    return ndn.tlv(CONTROL_PARAMETERS, *(encode(*item) for item in given.items()))


def components(verb, scope="localhost"):
    return fields(ndn.name(f"/{scope}/nfd/{verb}"))[ndn.NAME]


def interest(name, *tail, prefix=False):
    return ndn.tlv(ndn.INTEREST, ndn.tlv(ndn.NAME, name), ndn.tlv(ndn.CAN_BE_PREFIX) * prefix,
                   ndn.tlv(ndn.MUST_BE_FRESH), ndn.number(ndn.LIFETIME, 60_000), *tail)


def command_interest(verb, wire, form="signed", scope="localhost"):
    """`form` is where the parameters and the signature go: "signed" has the parameters in the name,
    "old" has both there, and "parameters" neither."""
    name = components(verb, scope) + (ndn.tlv(ndn.GENERIC, wire) if form != "parameters" else b"")
    info = ndn.number(ndn.SIGNATURE_TYPE, 0)
    if form == "old":
        return interest(name + b"".join(ndn.tlv(ndn.GENERIC, part) for part in (
            bytes(8), bytes(8), ndn.tlv(22, info), ndn.tlv(23, bytes(32)))))
    tail = (ndn.tlv(PARAMETERS, wire if form == "parameters" else b"") + ndn.tlv(44, info)
            + ndn.tlv(46, bytes(32)))
    return interest(name + ndn.tlv(2, hashlib.sha256(tail).digest()), tail)


@dataclass
class Response:
    code: int
    text: str
    body: dict  # numbers and texts, by the keys of TYPES


def data_fields(peer):
    packet = peer.receive()
    assert packet.kind == "data", packet
    return fields(fields(packet.wire)[ndn.DATA])


def response(peer, packet=None):
    """The next packet, or the one given."""
    data = fields(fields(packet.wire)[ndn.DATA]) if packet else data_fields(peer)
    parts = fields(fields(data[ndn.CONTENT])[101])
    body = fields(parts.get(CONTROL_PARAMETERS, b""))
    return Response(integer(parts[102]), parts[103].decode(), {
        key: body[kind].decode() if "uri" in key else
        body[kind] if key in ("name", "strategy") else integer(body[kind])
        for key, kind in TYPES.items() if kind in body})


def command(peer, verb, status=200, form="signed", scope="localhost", **given):
    peer.send(command_interest(verb, parameters(**given), form, scope))
    answer = response(peer)
    assert answer.code == status, answer
    return answer.body


def dataset(peer, verb, argument=b"", scope="localhost"):
    """The elements of all its segments, as (type, value)."""
    peer.send(interest(components(verb, scope) + argument, prefix=True))
    return dataset_from(peer)


def dataset_from(peer):
    """The same, of one that has been asked for."""
    first = data_fields(peer)
    versioned = first[ndn.NAME].removesuffix(ndn.number(SEGMENT, 0))
    content = first[ndn.CONTENT]
    for segment in range(integer(fields(fields(first[ndn.META_INFO])[FINAL_BLOCK])[SEGMENT])):
        peer.send(interest(versioned + ndn.number(SEGMENT, segment + 1)))
        content += data_fields(peer)[ndn.CONTENT]
    return list(ndn.elements(content))

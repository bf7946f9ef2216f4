"""Writes cache snapshots of version 1. It shares no code with the router."""
import ctypes
import struct
import time

from support import ndn

_xxhash = ctypes.CDLL("libxxhash.so.0")
_xxhash.XXH3_64bits.argtypes = [ctypes.c_char_p, ctypes.c_size_t]
_xxhash.XXH3_64bits.restype = ctypes.c_uint64


def entry(wire, prefixes=()):
    """Release 0.1.0 lists the `prefixes` by which CanBePrefix Interests fetched the Data."""
    sizes = [len(dict(ndn.elements(ndn.name(prefix)))[ndn.NAME]) for prefix in prefixes]
    return struct.pack(f">HQB{len(sizes)}H", len(wire), 600 * 10**9, len(sizes), *sizes) + wire


def write(path, entries):
    body = b"".join([b"CAIRNCS\n", struct.pack(">IQ", 1, time.time_ns()), *entries, bytes(2)])
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(body + struct.pack(">Q", _xxhash.XXH3_64bits(body, len(body))))

"""A client that tries to take a router from the others, by a seeded mix of tricks. It goes on until
its standard input ends, and then prints how often it played each.

Run it in the router's network namespace: neighbour.py SEED LIFETIME_MS UNIX_SOCKET OBJECTS
"""
import contextlib
import json
import random
import select
import socket
import sys
import time
from collections import Counter
from urllib.parse import quote

from support import ndn, nfd

ROUTER = ("127.0.0.1", 6363)
OWN_HOST, FIRST_PORT, PORTS = "127.0.0.66", 20000, 24
IMPLICIT_DIGEST, HINT, HOP_LIMIT = 1, 30, 34
PAUSE = 0.01  # seconds between tricks, since the others need the processor too


class Neighbour:
    """`wanted` are names that the other clients ask for. Nobody answers under /void."""

    def __init__(self, seed, lifetime_ms, path, wanted, stack):
        self.random, self.lifetime_ms = random.Random(seed), lifetime_ms
        self.path, self.wanted = path, wanted
        self.faces = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
                      for _ in range(PORTS)]
        for number, face in enumerate(self.faces):
            face.bind((OWN_HOST, FIRST_PORT + number))
            face.connect(ROUTER)
        self.unread = []
        stack.callback(self.hang_up, 0)

    def interest(self, components, *, prefix=False, hint=b"", hops=None, lifetime_ms=None):
        return ndn.tlv(
            ndn.INTEREST, ndn.tlv(ndn.NAME, components), ndn.tlv(ndn.CAN_BE_PREFIX) * prefix,
            ndn.tlv(HINT, hint) if hint else b"", ndn.tlv(ndn.NONCE, self.random.randbytes(4)),
            ndn.number(ndn.LIFETIME, lifetime_ms or self.lifetime_ms),
            ndn.number(HOP_LIMIT, hops) if hops else b"")

    def void_name(self, padding=0):
        unique = ndn.tlv(ndn.GENERIC, self.random.randbytes(6) + b"\xff" * padding)
        return components_of("/void") + unique

    def wanted_name(self):
        return components_of(self.random.choice(self.wanted))

    def send(self, packets):
        face = self.random.choice(self.faces)
        for packet in packets:
            face.send(packet)

    def connect(self, packets):
        """Sends what the router takes of them within a moment, and reads nothing."""
        stream = socket.socket(socket.AF_UNIX)
        stream.settimeout(0.05)
        with contextlib.suppress(OSError):
            stream.connect(self.path)
            stream.sendall(b"".join(packets))
        return stream

    def hang_up(self, keep):
        while len(self.unread) > keep:
            self.unread.pop(0).close()

    def linger(self, packets):
        self.unread.append(self.connect(packets))
        self.hang_up(keep=20)

    def fill_the_pit_from_many_ports(self):
        self.send(self.interest(self.void_name()) for _ in range(200))

    def fill_the_pit_and_hang_up(self):
        padding = self.random.choice([0, 300, 2000, 8000])
        count = 300 if padding < 1000 else 30
        self.connect(self.interest(self.void_name(padding)) for _ in range(count)).close()

    def wait_for_prefixes_of_every_size(self):
        self.send(self.interest(self.void_name(padding), prefix=True) for padding in range(100))

    def make_up_digests(self):
        name = self.wanted_name()
        self.send(self.interest(name + ndn.tlv(IMPLICIT_DIGEST, self.random.randbytes(32)))
                  for _ in range(70))

    def ask_first_and_in_vain(self):
        way = self.random.choice([{"hint": ndn.name("/void")}, {"hops": 2}, {"lifetime_ms": 1}])
        self.send(self.interest(self.wanted_name(), **way) for _ in range(100))

    def answer_itself(self):
        for name in self.random.sample(self.wanted, 50):
            self.send([self.interest(components_of(name)), ndn.data(name, b"false")])

    def ask_and_never_read(self):
        self.linger(self.interest(self.wanted_name()) for _ in range(300))

    def never_finish_fragments(self):
        self.send(ndn.fragments(bytes(4000), 1000)[0] for _ in range(100))

    def send_noise(self):
        self.send(self.random.randbytes(self.random.randrange(1, 1500)) for _ in range(100))

    def connect_and_hang_up(self):
        for _ in range(30):
            self.connect([]).close()

    def register_long_prefixes(self):
        def register(depth):
            prefix = ndn.tlv(ndn.NAME, self.void_name(3000) + components_of("/a" * depth))
            return nfd.command_interest("rib/register", nfd.parameters(name=prefix))

        self.linger(register(self.random.randrange(31)) for _ in range(40))

    def ask_for_datasets_and_hang_up(self):
        verb = self.random.choice(["rib/list", "fib/list", "faces/list", "status/general"])
        self.connect([nfd.interest(nfd.components(verb), prefix=True)] * 300).close()

    TRICKS = (fill_the_pit_from_many_ports, fill_the_pit_and_hang_up,
              wait_for_prefixes_of_every_size, make_up_digests, ask_first_and_in_vain,
              answer_itself, ask_and_never_read, never_finish_fragments, send_noise,
              connect_and_hang_up, register_long_prefixes, ask_for_datasets_and_hang_up)


def components_of(uri):
    return nfd.fields(ndn.name(uri))[ndn.NAME]


def main():
    seed, lifetime_ms, path, objects = sys.argv[1:]
    wanted = [f"/cairn/gen/{quote(number.to_bytes(8, 'big'), safe='')}"
              for number in range(int(objects))]
    played = Counter()
    with contextlib.ExitStack() as stack:
        neighbour = Neighbour(int(seed), int(lifetime_ms), path, wanted, stack)
        while not played or not select.select([sys.stdin], [], [], 0)[0]:
            for trick in neighbour.random.sample(Neighbour.TRICKS, len(Neighbour.TRICKS)):
                trick(neighbour)
                played[trick.__name__] += 1
                time.sleep(PAUSE)
    print(json.dumps(played))


if __name__ == "__main__":
    main()

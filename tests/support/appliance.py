"""A router that is started again and again, with its one consumer and one producer."""
import select
import sys
from pathlib import Path

from support import ndn
from support.programs import PATIENCE, wait_until

KIB, MIB = 1 << 10, 1 << 20
SIZE = 4000  # of each packet
WITHOUT_IO_URING = [sys.executable, Path(__file__).with_name("without_io_uring.py")]


def packet(name):
    return ndn.sized_data(name, SIZE)


def names_under(prefix, count, first=0):
    return [f"{prefix}/{number}" for number in range(first, first + count)]


class Appliance:
    """`memory` is in packets. A `disk` of None is none; else it adds to `cache.disk`."""

    def __init__(self, start, udp, folder):
        self.start, self.udp = start, udp
        self.producer, self.disk_path = udp(), folder / "cache.disk"
        self.router = self.consumer = None

    def boot(self, *, memory=8, disk=(), cache=(), **sections):
        cache = {"capacity": memory, **dict(cache)}
        if disk is not None:
            settings = {"path": str(self.disk_path), "capacity": "16MiB", **dict(disk)}
            cache["disk"] = {key: value for key, value in settings.items() if value}
        self.router = self.start({"up": self.producer}, cache=cache, **sections)
        self.consumer = self.udp(self.router)
        wait_until(lambda: self.disk("state") != "loading", "the disk's index")
        return self.router

    def disk(self, field):
        return self.router.status(f"cache.disk.{field}")

    def hits(self, names, make=packet, window=8):
        """Asks for each name, has the producer answer the misses, and returns the other names."""
        missed = set()
        for at in range(0, len(names), window):
            wanted = {make(name) for name in names[at : at + window]}
            for name in names[at : at + window]:
                self.consumer.ask(name)
            while wanted:
                sockets = [self.consumer.socket, self.producer.socket]
                assert select.select(sockets, [], [], PATIENCE)[0], "no answer came"
                if self.consumer.has_mail():
                    wanted.remove(self.consumer.receive().wire)
                else:
                    interest = self.producer.receive()
                    missed.add(interest.name)
                    self.producer.answer(interest, make(interest.name))
        return [name for name in names if name not in missed]

    def store(self, names, make=packet):
        """Fetches Data that the router lacks, and returns once the disk has written it."""
        for at in range(0, len(names), 64):
            assert self.hits(names[at : at + 64], make) == []
            if self.disk("state") != "none":
                self.router.call("cache.save")

    def listed(self, prefix="/"):
        rows = self.router.json("cache", "list", prefix, "--limit", "0")["entries"]
        return sorted(row["name"] for row in rows)

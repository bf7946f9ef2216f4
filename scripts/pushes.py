#!/usr/bin/python3
"""Measures what a controller pushes after a failed link, and after a plan that moves five objects.

The controller is real. Its routers are stand-ins that accept every push, and count its bytes."""
import argparse
import asyncio
import json
import os
import random
import re
import resource
import subprocess
import tempfile
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from statistics import median
from typing import Any

FAILURES, MOVES, PATIENCE = 5, 5, 600


def scale_free_links(count: int) -> list[tuple[int, int]]:
    """Each router links to two earlier ones, chosen in proportion to their links."""
    chance, links = random.Random(1), [(0, 1)]
    for node in range(2, count):
        chosen: set[int] = set()
        while len(chosen) < 2:
            chosen.add(chance.choice(chance.choice(links)))
        links += [(other, node) for other in sorted(chosen)]
    return links


class StandIn:
    def __init__(self, node: int) -> None:
        self.faces: dict[int, bool] = {}  # whether the face to each neighbour is up
        self.wanted = f"/o/{node}"
        self.epoch = self.pushed_bytes = 0

    def answer(self, line: bytes) -> dict[str, Any]:
        if b'"heartbeat"' in line[:50]:
            return {"epoch": self.epoch, "highest_epoch": self.epoch, "change_version": 1,
                    "faces": [{"name": f"r{far}", "up": up, "peer": True}
                              for far, up in self.faces.items()]}
        if b'"demand"' in line[:50]:
            return {"interests": 100, "stride": 1, "capacity": 1, "capacity_unit": "packets",
                    "eviction": "lru", "objects": [[self.wanted, 100, 1, 1000]]}
        self.epoch = int(re.findall(rb'"epoch":(\d+)', line[:200])[0])
        self.pushed_bytes += len(line)
        return {}

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(ConnectionError):
            while (line := await reader.readline()).endswith(b"\n"):
                writer.write(json.dumps({"result": self.answer(line)}).encode() + b"\n")
        writer.close()


class Network:
    def __init__(self, count: int, folder: Path) -> None:
        self.folder, self.links, self.pid = folder, scale_free_links(count), 0
        self.routers = [StandIn(node) for node in range(count)]
        for a, b in self.links:
            self.routers[a].faces[b] = self.routers[b].faces[a] = True
        delays = random.Random(2)
        (folder / "map").write_text("".join(f"r{a} r{b} {delays.uniform(1, 10):.3f}\n"
                                            for a, b in self.links))

    async def call(self, operation: str) -> Any:
        reader, writer = await asyncio.open_unix_connection(self.folder / "c.sock", limit=1 << 26)
        writer.write(json.dumps({"version": 1, "operation": operation}).encode() + b"\n")
        reply = json.loads(await reader.readline())
        writer.close()
        return reply["result"]

    async def until(self, condition: Callable[[], bool]) -> None:
        async with asyncio.timeout(PATIENCE):
            while not condition():
                await asyncio.sleep(0.02)

    def processor_seconds(self) -> float:
        """Of the event loop's thread, and so without the planner."""
        fields = Path(f"/proc/{self.pid}/task/{self.pid}/stat").read_text().rsplit(")")[-1].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def peak_mebibytes(self) -> float:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024

    async def next_push(self) -> tuple[int, float]:
        """The bytes and the processor time until every router has a new epoch."""
        epoch, seconds = self.routers[0].epoch, self.processor_seconds()
        for router in self.routers:
            router.pushed_bytes = 0
        await self.until(lambda: all(router.epoch > epoch for router in self.routers))
        return (sum(router.pushed_bytes for router in self.routers),
                self.processor_seconds() - seconds)

    @asynccontextmanager
    async def controlled(self, program: Path, **keys: Any) -> AsyncIterator[None]:
        servers = [await asyncio.start_unix_server(router.serve, self.folder / f"r{node}.sock",
                                                   limit=1 << 25)
                   for node, router in enumerate(self.routers)]
        (self.folder / "c.yaml").write_text(json.dumps({
            "topology": "map", "sockets": "{node}.sock", "management": {"socket": "c.sock"},
            "origins": [{"prefix": "/o", "node": "r0"}], "interval": "1h", "heartbeat": "2s",
            "dead_after": "5min", **keys}))
        process = subprocess.Popen([program, "control", "-c", "c.yaml"], cwd=self.folder,
                                   stderr=subprocess.DEVNULL)
        self.pid = process.pid
        try:
            await self.until(lambda: all(router.epoch for router in self.routers))
            while not ((status := await self.call("control.status"))["in_step"]
                       and status["rounds"]):
                await asyncio.sleep(0.5)
            yield
        finally:
            process.terminate()
            await asyncio.to_thread(process.wait)
            for server in servers:
                server.close()


async def fail_links(network: Network, program: Path) -> str:
    async with network.controlled(program, strategy="lce"):
        pushes = []
        for a, b in random.Random(3).sample(network.links, FAILURES):
            network.routers[a].faces[b] = False
            pushes.append(await network.next_push())
        sizes, seconds = zip(*pushes)
        return (f"{median(sizes):,} bytes (at most {max(sizes):,}), {median(seconds):.2f} s, "
                f"{network.peak_mebibytes():.0f} MiB")


async def move_objects(network: Network, program: Path) -> str:
    async with network.controlled(program, strategy="racp", coordinated=1, raw_demand=True,
                                  least_change=0):
        for router in random.Random(4).sample(network.routers, MOVES):
            router.wanted += "-new"
        await network.call("policy.resume")
        size, seconds = await network.next_push()
        return f"{size:,} bytes, {seconds:.2f} s, {network.peak_mebibytes():.0f} MiB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the folder that holds `cairn`")
    parser.add_argument("routers", type=int, nargs="*", default=[250, 500, 1000, 2000])
    options = parser.parse_args()
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    for event, measure in ("a failed link", fail_links), ("a new plan", move_objects):
        for count in options.routers:
            with tempfile.TemporaryDirectory() as folder:
                network = Network(count, Path(folder))
                figures = asyncio.run(measure(network, options.build.resolve() / "cairn"))
            print(f"{count} routers, {event}: {figures}", flush=True)


if __name__ == "__main__":
    main()

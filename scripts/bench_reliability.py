#!/usr/bin/python3
"""Times ndnget across a link that loses frames, and across the same link when it loses none.

Two forwarders are joined by UDP faces with an MTU of 1,400, through a relay that delays datagrams,
limits their rate and drops them at random. The sender has the file in its cache, and the receiver
caches nothing. RATIO is the time with loss over the time without, as the median of the rounds.
It needs root, for a network namespace of its own, and nfd, nfdc, ndnserve and ndnget on PATH.
Example: scripts/bench_reliability.py --pairs cairn-cairn --links wan --reliability on off
"""
import argparse
import contextlib
import ctypes
import itertools
import json
import multiprocessing
import os
import random
import re
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

from bench_ndnget import CACHE, CONFIGS, NAME, PROJECT

MTU, SEGMENT = 1400, 8000
PATIENCE = 300
PORTS = {"sender": 7001, "receiver": 7002}
RELAY_OFFSET = 100  # from a forwarder's port to that of the relay's end that it talks to
PAIRS = ["cairn-cairn", "cairn-nfd", "nfd-cairn"]  # the sender of the Data, then its receiver
CLONE_NEWNET, SO_RCVBUFFORCE = 0x40000000, 33


class Link(NamedTuple):
    delay: float  # seconds each way
    rate: float  # bytes a second
    queue: float  # a datagram that would wait longer than this for its turn is dropped


LINKS = {"bare": Link(delay=0, rate=float("inf"), queue=1),
         "wan": Link(delay=0.010, rate=100e6 / 8, queue=0.050)}


class Case(NamedTuple):
    pair: str
    workers: int
    link: str
    reliability: str


class Direction:
    """One way across the link."""

    def __init__(self, source: socket.socket, sink: socket.socket, link: Link, loss: float,
                 seed: int) -> None:
        self.source, self.sink, self.link, self.loss = source, sink, link, loss
        self.random = random.Random(seed)
        self.busy_until = 0.0
        self.in_flight: deque[tuple[float, bytes]] = deque()

    def receive(self, now: float) -> None:
        with contextlib.suppress(BlockingIOError):
            for _ in range(64):
                datagram = self.source.recv(65536, socket.MSG_DONTWAIT)
                if len(datagram) > MTU:
                    sys.exit(f"a datagram of {len(datagram)} bytes is above the MTU")
                if self.busy_until - now > self.link.queue:
                    continue
                self.busy_until = max(self.busy_until, now) + len(datagram) / self.link.rate
                if self.random.random() >= self.loss:
                    self.in_flight.append((self.busy_until + self.link.delay, datagram))

    def deliver(self, now: float) -> float:
        """Returns how long it is until the next datagram arrives."""
        while self.in_flight and self.in_flight[0][0] <= now:
            self.sink.send(self.in_flight.popleft()[1])
        return self.in_flight[0][0] - now if self.in_flight else 1


def relay(directions: list[Direction]) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    wait = 0.0
    while True:
        ready = select.select([way.source for way in directions], [], [], wait)[0]
        now = time.monotonic()
        for way in directions:
            if way.source in ready:
                way.receive(now)
        wait = min(way.deliver(now) for way in directions)


@contextlib.contextmanager
def relaying(link: Link, loss: float, seed: int) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        ends = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in PORTS]
        for end, port in zip(ends, PORTS.values()):
            end.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20)
            end.bind(("127.0.0.1", port + RELAY_OFFSET))
            end.connect(("127.0.0.1", port))
        directions = [Direction(ends[way], ends[1 - way], link, loss, 2 * seed + way)
                      for way in range(2)]
        process = multiprocessing.get_context("fork").Process(target=relay, args=[directions])
        process.start()
        stack.callback(process.join)
        stack.callback(process.terminate)
        yield
        time.sleep(0.3)  # for the last Acks


def configuration(kind: str, home: Path, port: int, workers: int) -> str:
    """That of bench_ndnget.py, and a UDP listener."""
    text = CONFIGS[kind].format(home=home, cache=CACHE)
    if kind == "nfd":
        return text.replace("unix\n", f"udp\n{{\nport {port}\nmcast no\n}}\nunix\n", 1)
    return (text.replace("listen: [", f"listen: ['udp://127.0.0.1:{port}', ")
            + f"router: {{workers: {workers}}}\ndpdk: {{hugepages: off}}\n")


class Host:
    """A forwarder with a face to the relay, and the applications that use it."""

    def __init__(self, role: str, kind: str, case: Case, cairnd: str,
                 stack: contextlib.ExitStack) -> None:
        self.stack = stack
        self.home = home = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))
        self.environment = dict(os.environ, HOME=str(home), NDN_CLIENT_PIB="pib-memory:",
                                NDN_CLIENT_TPM="tpm-memory:",
                                NDN_CLIENT_TRANSPORT=f"unix://{home}/socket")
        (home / "config").write_text(configuration(kind, home, PORTS[role], case.workers))
        self.start(cairnd if kind == "cairn" else "nfd", "--config", str(home / "config"))
        self.nfdc("status report", until="/localhost/nfd/rib" if kind == "nfd" else "FIB")
        self.face = f"udp4://127.0.0.1:{PORTS[role] + RELAY_OFFSET}"
        self.nfdc(f"face create {self.face} persistency permanent mtu {MTU} "
                  f"reliability {case.reliability}", until=f"reliability={case.reliability}")

    def start(self, *words: str, source: Path = Path(os.devnull)) -> None:
        with source.open() as given, (self.home / "log").open("a") as log:
            process = subprocess.Popen(words, env=self.environment, stdin=given, stdout=log,
                                       stderr=log)
        self.stack.callback(process.wait)
        self.stack.callback(process.terminate)

    def nfdc(self, command: str, until: str) -> None:
        """Repeats a command until it prints this."""
        for _ in range(200):
            done = subprocess.run(["nfdc", *command.split()], env=self.environment,
                                  capture_output=True, text=True, timeout=PATIENCE)
            if until in done.stdout:
                return
            time.sleep(0.1)
        sys.exit(f"nfdc {command}: {done.stderr}{(self.home / 'log').read_text()}")

    def fetch(self, content: bytes) -> float:
        """Returns ndnget's own figure for the seconds. It may never exit; see bench_ndnget.py."""
        with open(os.memfd_create("copy"), "r+b") as copy, subprocess.Popen(
                ["ndnget", NAME], env=self.environment, stdout=copy, stderr=subprocess.PIPE,
                text=True) as process:
            assert process.stderr
            watchdog = threading.Timer(PATIENCE, process.kill)
            watchdog.start()
            try:
                report = "".join(itertools.takewhile(lambda line: "Goodput" not in line,
                                                     process.stderr))
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(2)
            finally:
                watchdog.cancel()
                process.kill()
            elapsed = re.search(r"Time elapsed: (\S+) seconds", report)
            copy.seek(0)
            if not elapsed or copy.read() != content:
                sys.exit(f"the fetch failed: {report.strip()}")
        return float(elapsed[1])


def measure(case: Case, options: argparse.Namespace) -> dict[str, float]:
    content = random.Random(1).randbytes(1_000_000) * options.megabytes
    with contextlib.ExitStack() as stack:
        sender, receiver = (Host(role, kind, case, options.cairnd, stack)
                            for role, kind in zip(PORTS, case.pair.split("-")))
        (sender.home / "file").write_bytes(content)
        sender.start("ndnserve", "-q", "-s", str(SEGMENT), "-S",
                     "id:/localhost/identity/digest-sha256", NAME, source=sender.home / "file")
        sender.nfdc("fib list", until="/bench")
        sender.fetch(content)
        receiver.nfdc("cs config admit off", until="admit=off")
        receiver.nfdc(f"route add /bench {receiver.face}", until="route-add-accepted")
        clean: list[float] = []
        lossy: list[float] = []
        for seed in range(options.rounds):
            for times, loss in ((clean, 0), (lossy, options.loss / 100)):
                with relaying(LINKS[case.link], loss, seed):
                    times.append(receiver.fetch(content))
    return {"clean_s": median(clean), "lossy_s": median(lossy),
            "ratio": median(slow / fast for slow, fast in zip(lossy, clean))}


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cairnd", default=str(PROJECT / "build/cairnd"), help="the router")
    parser.add_argument("--pairs", nargs="+", choices=PAIRS, default=PAIRS,
                        help="the sender of the Data, and its receiver (all)")
    parser.add_argument("--workers", nargs="+", type=int, choices=range(1, 5), default=[1, 2],
                        help="of each Cairn (1 2)")
    parser.add_argument("--links", nargs="+", choices=list(LINKS), default=list(LINKS),
                        help="wan has 100 Mbit/s, a round trip of 20 ms and a queue of 50 ms (all)")
    parser.add_argument("--reliability", nargs="+", choices=["on", "off"], default=["on"],
                        help="at both ends (on)")
    parser.add_argument("--loss", type=float, default=1, help="percent, each way (1)")
    parser.add_argument("--megabytes", type=int, default=50, help="the file's size (50)")
    parser.add_argument("--rounds", type=int, default=3, help="of which the median counts (3)")
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    options = parser.parse_args()
    programs = [options.cairnd, "nfd", "nfdc", "ndnserve", "ndnget", "ip"]
    if missing := [program for program in programs if not shutil.which(program)]:
        parser.error(f"cannot find {', '.join(missing)}")
    if not (1 <= options.rounds <= 100 and 1 <= options.megabytes <= 500
            and 0 <= options.loss <= 20):
        parser.error("--rounds is 1 to 100, --megabytes 1 to 500, and --loss 0 to 20")
    return options


def main() -> None:
    options = read_options()
    if ctypes.CDLL(None, use_errno=True).unshare(CLONE_NEWNET) != 0:
        sys.exit(f"cannot make a network namespace: {os.strerror(ctypes.get_errno())}")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, lambda *_: sys.exit("interrupted"))

    if not options.json:
        print("SENDER-RECEIVER  WORKERS  LINK  RELIABILITY  NO LOSS     LOSS  RATIO", flush=True)
    rows = []
    for case in itertools.starmap(Case, itertools.product(options.pairs, options.workers,
                                                          options.links, options.reliability)):
        figures = measure(case, options)
        rows.append({**case._asdict(), **figures})
        if not options.json:
            print(f"{case.pair:16} {case.workers:7}  {case.link:5} {case.reliability:11} "
                  f"{figures['clean_s']:6.2f} s {figures['lossy_s']:6.2f} s "
                  f"{figures['ratio']:6.2f}", flush=True)
    if options.json:
        print(json.dumps({"format": "cairn-bench-reliability", "version": 1, "mtu": MTU,
                          "megabytes": options.megabytes, "loss_percent": options.loss,
                          "rounds": options.rounds, "cases": rows}))


if __name__ == "__main__":
    main()

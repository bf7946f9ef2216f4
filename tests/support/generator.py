"""Runs `cairn gen` and `cairn bench`, and forwarders of the test's own making between the sides."""
import contextlib
import itertools
import json
import os
import re
import select
import signal
import socket
import subprocess
import threading

from support import ndn
from support.programs import BUILD, PATIENCE, run, wait_until
from support.wiring import port_mac

ANY_PORT = "udp://127.0.0.1:0"
PATIENT = f"--lifetime {PATIENCE:.0f}s"  # a slow host must not pass for loss
_hosts = itertools.count(1)


def cairn(words, *more, **options):
    """The JSON result, with the log under "stderr". Arguments are one string, then any paths."""
    done = run("cairn", *words.split(), *more, "--json", **options)
    return {**json.loads(done.stdout or "{}"), "stderr": done.stderr}


def uri_of(router):
    return "udp://%s:%d" % router.address()


def free_port(host):
    """A UDP port that stays free: the kernel gives out none so low, and processes differ."""
    for port in range(10_000 + os.getpid() % 10_000, 32_768):
        with socket.socket(type=socket.SOCK_DGRAM) as probe, contextlib.suppress(OSError):
            probe.bind((host, port))
            return port


def free_uri():
    """An address that nothing listens at, and that no other call gives."""
    host = "127.77.%d.%d" % divmod(next(_hosts), 256)
    return f"udp://{host}:{free_port(host)}"


def address_of(uri):
    host, port = uri.removeprefix("udp://").split(":")
    return host, int(port)


class Background:
    """A command that runs until `finish`."""

    def __init__(self, folder, words, *more, under=()):
        command = [*under, BUILD / "cairn", *words.split(), *more, "--json"]
        self.log_path = folder / f"log{id(self)}"
        with self.log_path.open("w") as log:
            self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)

    def says(self, pattern):
        return wait_until(lambda: re.search(pattern, self.log_path.read_text()), pattern)

    @property
    def uri(self):
        """Of a producer."""
        return self.says(r" at (udp://\S+);")[1]

    def finish(self, status=0, how=signal.SIGINT):
        if how:
            self.process.send_signal(how)
        out, _ = self.process.communicate(timeout=PATIENCE)
        assert self.process.returncode in ((0, 1) if status is None else (status,)), (
            self.log_path.read_text())
        return {**json.loads(out or "{}"), "stderr": self.log_path.read_text()}

    def close(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()


class Relay:
    """A forwarder without tables. It shows `meddle` each whole packet, which returns the frames to
    send on in its place, or None to leave it. Nacks that it makes go back to the consumer."""

    def __init__(self, peer, producer, meddle):
        self.peer, self.uri, self.producer = peer, peer.uri, address_of(producer)
        self.meddle, self.consumer, self.running = meddle, None, True
        self.thread = threading.Thread(target=self._run)
        self.thread.start()

    def _run(self):
        while self.running:
            if not select.select([self.peer.socket], [], [], 0.02)[0]:
                continue
            frame, sender = self.peer.socket.recvfrom(65536)
            if sender != self.producer:
                self.consumer = sender
            frames = self.meddle(ndn.Decoder().take(frame))
            for out in [frame] if frames is None else frames:
                asks = ndn.Decoder().take(out).kind == "interest"
                self.peer.socket.sendto(out, self.producer if asks else self.consumer)

    def close(self):
        self.running = False
        self.thread.join()


def flip(wire, at):
    return wire[:at] + bytes([wire[at] ^ 1]) + wire[at + 1 :]


def router_on_two_cables(wiring, *, mtu=1500, vlans=(0, 0), **sections):
    """Returns the router, and the flags of a tester at the far ends."""
    consumer = wiring.face("down", wiring.port(mtu), vlan=vlans[0])
    producer = wiring.face("up", wiring.port(mtu), vlan=vlans[1])
    flags = (f"--port net_af_packet0,iface=s0 --mac {consumer.mac} --remote ether://{port_mac(0)} "
             f"--producer-port net_af_packet1,iface=s1 --producer-mac {producer.mac} "
             "--hugepages off")
    return wiring.start("up", **sections), flags + f" --vlan {vlans[0]}" * bool(vlans[0])

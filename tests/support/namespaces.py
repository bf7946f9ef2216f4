"""Network namespaces and veth pairs, for tests that need real interfaces."""
import contextlib
import ctypes
import os
import subprocess
import uuid

import pytest


def _enter(file):
    if ctypes.CDLL(None, use_errno=True).setns(file.fileno(), 0) != 0:
        raise OSError(ctypes.get_errno(), "setns")


@contextlib.contextmanager
def entered(name):
    """Sockets that are made meanwhile belong to that namespace for good."""
    with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{name}") as there:
        _enter(there)
        try:
            yield
        finally:
            _enter(home)


class Namespace:
    """A host with only loopback. Put `under` before a command to run it there."""

    def __init__(self):
        if os.geteuid() != 0:
            pytest.skip("network namespaces need root")
        self.name = f"cairn-test-{uuid.uuid4().hex[:8]}"
        made = subprocess.run(["ip", "netns", "add", self.name], capture_output=True, text=True)
        if made.returncode:
            pytest.skip(f"cannot make a network namespace: {made.stderr.strip()}")
        self.under = ["nsenter", f"--net=/run/netns/{self.name}"]
        self.ip("link set lo up")

    def close(self):
        subprocess.run(["ip", "netns", "delete", self.name], check=True)

    def ip(self, *commands):
        return subprocess.run([*self.under, "ip", "-batch", "-"], input="\n".join(commands),
                              text=True, check=True, stdout=subprocess.PIPE).stdout

    def entered(self):
        return entered(self.name)

    def cable(self, near, far, *, mac="02:00:00:00:00:01", mtu=1500):
        """A veth pair on which the kernel itself sends nothing. `near` has the address `mac`."""
        self.ip(f"link add name {near} address {mac} mtu {mtu} type veth peer name {far} mtu {mtu}",
                *(f"link set dev {end} {setting}" for setting in ("addrgenmode none", "up")
                  for end in (near, far)))

    def slow_down(self, interface, *, rate="20mbit", limit="4mb"):
        """What the interface sends waits in a queue of `limit` bytes."""
        done = subprocess.run([*self.under, "tc", "qdisc", "add", "dev", interface, "root", "tbf",
                               "rate", rate, "burst", "10kb", "limit", limit],
                              capture_output=True, text=True)
        if done.returncode:
            pytest.skip(f"cannot shape a link: {done.stderr.strip()}")

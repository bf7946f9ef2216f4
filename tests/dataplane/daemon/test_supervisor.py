import contextlib
import ctypes
import os
import select
import signal
import socket
from pathlib import Path

import pytest

from support.programs import PATIENCE, wait_until

PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT, WAIT_ALL = 17, 0x4206, 0x4207, 0x40000000


@pytest.fixture
def systemd(keep, folder):
    """Its end of the notification socket."""
    listener = keep(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    listener.bind(str(folder / "notify"))
    listener.settimeout(PATIENCE)
    return listener


def count_messages(systemd, silence):
    """Reads until it has been silent for so many seconds, or has had a hundred."""
    count = 0
    while count < 100 and select.select([systemd], [], [], silence)[0]:
        count += bool(systemd.recv(4096))
    return count


@contextlib.contextmanager
def frozen(pid, name):
    """Stops one thread of a process that the test started."""
    (thread,) = [int(task.name) for task in Path(f"/proc/{pid}/task").iterdir()
                 if (task / "comm").read_text().strip() == name]
    ptrace = ctypes.CDLL(None).ptrace
    if ptrace(PTRACE_SEIZE, thread, None, None) != 0:
        pytest.skip("ptrace is not allowed here")
    ptrace(PTRACE_INTERRUPT, thread, None, None)
    os.waitpid(thread, WAIT_ALL)
    try:
        yield
    finally:
        ptrace(PTRACE_DETACH, thread, None, None)


def test_systemd_hears_of_the_start_a_reload_and_the_end(start, systemd):
    router = start(under=["env", f"NOTIFY_SOCKET={systemd.getsockname()}"])
    router.process.send_signal(signal.SIGHUP)
    heard = [systemd.recv(4096).split()[0] for _ in range(3)]
    router.stop()
    assert [*heard, systemd.recv(4096)] == [b"READY=1", b"RELOADING=1", b"READY=1", b"STOPPING=1"]


def test_the_watchdog_is_fed_only_while_every_worker_runs(start, udp, systemd):
    router = start(router={"poll": "busy"},
                   under=["env", f"NOTIFY_SOCKET={systemd.getsockname()}", "WATCHDOG_USEC=200000"])
    wait_until(lambda: systemd.recv(4096) == b"WATCHDOG=1")
    udp(router).ask("/a")
    router.wait_for("nacks_out", 1)  # a worker that has yet to start is not watched
    with frozen(router.process.pid, "worker-0"):
        count_messages(systemd, 0)
        wait_until(lambda: "worker 0 is stuck" in router.log)
        assert router.status("faces") == 1
        assert count_messages(systemd, 0.3) <= 1  # for its last turn before it froze
    assert systemd.recv(4096) == b"WATCHDOG=1"

"""`cairn capture`, as Wireshark reads its files."""
import json
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from support import ndn
from support.hosts import IPV6, Lan
from support.memif import MemifPeer
from support.programs import BUILD, PATIENCE, wait_until

pytestmark = pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
IN, OUT, GOOD = "0x00000001", "0x00000002", "1"


@pytest.fixture
def capture(folder, cleanup):
    """Starts one, and returns its process."""
    def begin(router, *words):
        process = cleanup.enter_context(subprocess.Popen(
            [BUILD / "cairn", "capture", *words, "-o", folder / "out.pcapng", "--json", "--socket",
             router.path], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
        cleanup.callback(process.kill)
        assert "capturing" in process.stderr.readline()
        return process

    return begin


def finish(process, folder, *fields):
    """Each frame's fields."""
    totals = json.loads(process.communicate(timeout=PATIENCE)[0])
    rows = subprocess.run(
        ["tshark", "-n", "-r", folder / "out.pcapng", "-o", "udp.check_checksum:TRUE", "-T",
         "fields", *(f"-e{field}" for field in ("frame.packet_flags_direction", *fields))],
        check=True, capture_output=True, text=True).stdout.splitlines()
    assert (totals["frames"], totals["lost"]) == (len(rows), 0)
    return [tuple(row.split("\t")) for row in rows]


def test_one_face_is_captured_until_the_count(start, udp, capture, folder):
    producer = udp()
    router = start({"up": producer}, workers=2)
    consumer = udp(router)
    process = capture(router, "up", "--count", "4", "--snap-length", "100")
    for name in ("/a", "/b", "/c"):
        consumer.fetch(name, producer, ndn.sized_data(name, 1000))
    rows = finish(process, folder, "udp.srcport", "udp.dstport", "frame.cap_len")
    own, other = str(router.address()[1]), str(producer.port)
    assert [row[:3] for row in rows] == [(OUT, own, other), (IN, other, own)] * 2
    assert rows[1][3] == str(42 + 100)


def test_all_kinds_of_face_are_captured_until_ctrl_c(wiring, keep, capture, folder):
    lan = Lan(wiring, keep, IPV6)
    producer, station = lan.face("up"), wiring.face("station", wiring.port(), vlan=7)
    wiring.ports.append({"name": "app", "device": f"memif://{folder}/app"})
    router = wiring.start("up")
    application = keep(MemifPeer(folder / "app", room=8192))
    process = capture(router)
    wire = ndn.sized_data("/large", 5000)
    application.fetch("/large", producer, wire)
    station.fetch("/large", wire=wire)
    process.send_signal(signal.SIGINT)
    rows = finish(process, folder, "frame.comment", "eth.type", "udp.checksum.status", "data.data")
    assert [row[:3] for row in rows[:4]] == [
        (IN, "face app", "0x8624"), (OUT, "face up", "0x86dd"), (IN, "face up", "0x86dd"),
        (OUT, "face app", "0x8624")]
    assert [row[:2] for row in rows[4:]] == [(IN, "face station")] + [(OUT, "face station")] * 4
    assert rows[1][3] == rows[2][3] == GOOD
    assert rows[2][4].endswith(wire.hex()) and rows[3][4] == wire.hex()


def test_a_capture_ends_with_its_face_and_a_slip_spoils_no_file(start, udp, capture, folder):
    router = start({"up": udp()})
    (folder / "old").write_text("kept")
    assert "did you mean 'up'" in router.cairn("capture", "upp", "-o", folder / "old",
                                               status=2).stderr
    assert (folder / "old").read_text() == "kept"
    assert "cannot write" in router.cairn("capture", "-o", folder / "no/folder", status=2).stderr
    for _ in range(3):
        router.call("capture.start")
    process = capture(router, "up")
    assert "limit of 4" in router.cairn("capture", "-o", folder / "old", status=1).stderr
    router.call("face.remove", face="up")
    wait_until(lambda: process.poll() is not None)
    assert process.returncode == 0 and router.call("capture.start")["capture"] == 6


def test_ctrl_c_while_a_reply_is_awaited_loses_nothing(start, udp, capture, folder):
    producer = udp()
    router = start({"up": producer})
    process = capture(router, "up")
    udp(router).fetch("/a", producer)
    with router.paused():
        wait_until(lambda: "unix" in Path(f"/proc/{process.pid}/wchan").read_text()
                   or Path(f"/proc/{process.pid}/syscall").read_text().startswith("0 "))
        process.send_signal(signal.SIGINT)
    assert len(finish(process, folder, "frame.comment")) == 2

import os
import sys
from pathlib import Path

import pytest

from support.generator import cairn
from support.programs import BUILD, run

BRIEF = "bench udp --duration 50ms --objects 200 --window 16"

# They speak NFD's command lines, and have a cairnd do the work.
NFD = """
import json, os, re, sys
if sys.argv[1] == "--version":
    sys.exit(print("99.1"))
text = open(sys.argv[2]).read()
assert "listen no" in text and "mcast no" in text
socket, port = (re.search(key + r" (\\S+)", text)[1] for key in ("path", " port"))
open(sys.argv[0] + ".trace", "w").write(f"{os.getpid()} {os.environ['HOME']}")
json.dump({"listen": [f"udp://127.0.0.1:{port}"], "management": {"socket": socket}},
          open(sys.argv[2] + ".json", "w"))
os.execv(BUILD + "/cairnd", ["cairnd", "-c", sys.argv[2] + ".json"])
"""
NFDC = """
import os, sys
face = "f" + sys.argv[-1].split(":")[-1]
words = (["face", "add", face, sys.argv[3]] if sys.argv[1:3] == ["face", "create"]
         else [*sys.argv[1:4], face])
socket = os.environ["NDN_CLIENT_TRANSPORT"].removeprefix("unix://")
os.execv(BUILD + "/cairn", ["cairn", *words, "--socket", socket])
"""


def script(path, text):
    path.write_text(f"#!{sys.executable} -S\nBUILD = {str(BUILD)!r}\n{text}")
    path.chmod(0o755)
    return path


@pytest.fixture
def nfd(folder):
    (folder / "a; b").mkdir()
    script(folder / "a; b/nfdc", NFDC)
    return script(folder / "a; b/nfd", NFD)


def assert_gone(nfd):
    pid, home = nfd.with_suffix(".trace").read_text().split()
    assert not Path("/proc", pid).exists() and not Path(home).exists()


def test_both_forwarders_are_measured_and_ended(nfd):
    result = cairn(f"{BRIEF} --rounds 3", env={**os.environ, "PATH": str(nfd.parent)})
    assert result["versions"]["nfd"] == "99.1"
    assert [row["traffic"] for row in result["results"]] == ["hit", "miss"]
    for row in result["results"]:
        for side in (row["cairn"], row["nfd"]):
            assert side["answered_per_s"] == sorted(r["answered_per_s"] for r in side["rounds"])[1]
            assert side["hit_ratio"] == (row["traffic"] == "hit")
        assert row["ratio"] == pytest.approx(
            row["cairn"]["answered_per_s"] / row["nfd"]["answered_per_s"])
    assert_gone(nfd)


def test_without_nfd_cairn_runs_alone(folder):
    done = run("cairn", *BRIEF.split(), "--rounds", "1", env={**os.environ, "PATH": str(folder)})
    assert [line.split()[:2] for line in done.stdout.splitlines()[1:]] == [
        ["hit", "cairn"], ["miss", "cairn"]]
    assert "no nfd on PATH" in done.stderr


def test_an_interrupt_keeps_the_finished_rounds(nfd, background):
    bench = background(f"{BRIEF} --rounds 100 --nfd", nfd)
    bench.says("round 1: nfd")
    result = bench.finish()
    assert result["interrupted"] and result["results"][0]["ratio"] > 0
    assert_gone(nfd)


def test_an_nfd_that_cannot_start_is_quoted(nfd):
    script(nfd, "import sys\nsys.exit(0 if sys.argv[1] == '--version' else 'no such option')")
    assert "has ended: no such option" in cairn(f"{BRIEF} --nfd", nfd, status=1)["stderr"]


def test_a_missing_nfd_is_bad_input():
    assert "cannot run /nonexistent" in cairn("bench udp --nfd /nonexistent", status=2)["stderr"]

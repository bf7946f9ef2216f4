import concurrent.futures
import os
import pty
import re
import select
import subprocess
import termios

import pytest

from support.programs import BUILD, PATIENCE, wait_until


def test_rates_are_those_of_the_interval_and_not_of_the_past(start, udp):
    producer, names = udp(), [f"/{i}" for i in range(50)]
    router = start({"idle": producer}, workers=2)
    consumer = udp(router)
    consumer.fetch_all(names, producer)
    consumer.send(b"\x05\x09")
    router.wait_for("drops.malformed", 1)

    def under_hits():
        with concurrent.futures.ThreadPoolExecutor() as pool:
            result = pool.submit(router.json, "top", "--interval", "100ms")
            while not result.done():
                consumer.fetch("/1")
        rates = result.result()  # its parts are read in turn, and a stall may empty any
        return (rates["cache"]["hits_per_s"] and rates["faces"][0]["per_s"]["bytes_in"]
                and rates["workers"][0]["load"] and rates)

    rates = wait_until(under_hits)
    assert rates["cache"]["eviction"] == router.status("cache.eviction")
    hits = rates["cache"]["hits_per_s"] * rates["interval_s"]
    assert hits == pytest.approx(round(hits)) and hits <= router.status("cache.hits")
    assert (rates["cache"]["hit_ratio"], rates["cache"]["entries"]) == (1, 50)
    assert (rates["per_s"]["data_in"], rates["drops_per_s"]) == (0, {})
    assert [face["name"] for face in rates["faces"]] == [None, "idle"]
    assert 0 < rates["workers"][0]["load"] <= 1 and len(rates["workers"]) == 2


def test_a_pipe_gets_plain_screens(start, udp):
    router = start({"up\033[31m": udp()})
    router.call("face.down", face="1")
    text = router.cairn("top", "-n", "2", "--interval", "10ms").stdout
    assert text.count("hit ratio -; 0 hits/s") == 2 and "\033" not in text
    assert re.search(r"up\\x1B\[31m \(down\) +0/0", text, re.IGNORECASE)
    assert "leave out --count" in router.cairn("top", "-n", "2", "--json", status=2).stderr


def test_a_terminal_is_repainted_until_q_and_left_as_it_was(start, cleanup):
    router = start()
    ours, theirs = pty.openpty()
    cleanup.callback(os.close, ours)
    cleanup.callback(os.close, theirs)
    termios.tcsetwinsize(theirs, (5, 80))
    before = termios.tcgetattr(theirs)
    top = subprocess.Popen(["setsid", "--ctty", BUILD / "cairn", "top", "--interval", "20ms",
                            "--socket", router.path], stdin=theirs, stdout=theirs)
    cleanup.callback(top.kill)
    shown = bytearray()
    while shown.count(b"\033[H") < 2:
        assert select.select([ours], [], [], PATIENCE)[0]
        shown += os.read(ours, 4096)
    os.write(ours, b"q")
    assert (top.wait(PATIENCE), termios.tcgetattr(theirs)) == (0, before)
    assert shown.split(b"\033[H")[1].count(b"\n") == 4

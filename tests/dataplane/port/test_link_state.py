import json
import subprocess

import pytest

from support.peers import NDN_GROUP
from support.programs import wait_until


def set_link(wiring, router, station, end, state):
    wiring.namespace.ip(f"link set {end} {state}")
    router.wait_for(f"ports.{end[1]}.up", state == "up")
    station.forget_errors()
    # The kernel starts each end's queue in its own time.
    wait_until(lambda: state != "up" or all(
        "state UP" in wiring.namespace.ip(f"link show {side}{end[1]}") for side in "rs"))


@pytest.mark.parametrize("end", ["r1", "s1"], ids=["interface down", "no carrier"])
def test_interests_fail_over_and_the_first_after_a_flap_leaves_at_once(wiring, workers, end):
    steady, flapping = wiring.port(), wiring.port()
    consumer, spare = wiring.face("down", steady), wiring.face("spare", steady)
    main = wiring.face("main", flapping)
    router = wiring.start("main", "spare", workers=workers)
    consumer.ask("/pending")
    main.expect("interest", "/pending")
    set_link(wiring, router, main, end, "down")
    spare.answer(spare.expect("interest", "/pending"))
    consumer.expect("data", "/pending")
    assert router.faces()["main"]["state"] == "down"
    set_link(wiring, router, main, end, "up")
    consumer.fetch("/after", main)


def test_a_link_that_is_down_at_the_start_is_used_once_up(wiring):
    consumer, producer = wiring.face("down", wiring.port()), wiring.face("up", wiring.port())
    wiring.namespace.ip("link set r1 down")
    router = wiring.start("up")
    assert router.faces()["up"]["state"] == "down"
    set_link(wiring, router, producer, "r1", "up")
    consumer.fetch("/a", producer)


def test_a_link_coming_up_does_not_undo_face_down(wiring):
    station = wiring.face("up", wiring.port())
    router = wiring.start()
    router.call("face.down", face="up")
    for state in ("down", "up"):
        set_link(wiring, router, station, "s0", state)
    assert router.faces()["up"]["state"] == "down"


def promiscuity(wiring):
    command = [*wiring.namespace.under, "ip", "-details", "-json", "link", "show", "r0"]
    return json.loads(subprocess.check_output(command))[0]["promiscuity"]


@pytest.mark.parametrize("before", [0, 1], ids=["ordinary", "promiscuous"])
@pytest.mark.parametrize("end", ["stop", "kill"])
def test_an_interface_is_left_as_it_was_found(wiring, before, end):
    wiring.port(mac="02:00:00:00:77:77")
    wiring.namespace.ip(f"link set r0 promisc {'on' if before else 'off'}")
    router = wiring.start()
    assert promiscuity(wiring) == before + 1
    getattr(router, end)()
    wait_until(lambda: promiscuity(wiring) == before)


def test_a_group_face_does_not_make_an_interface_promiscuous(wiring):
    wiring.port()
    wiring.start().call("face.add", name="lan", port="p0", remote=f"ether://{NDN_GROUP}")
    assert promiscuity(wiring) == 0
    assert int(subprocess.check_output(["ip", "netns", "exec", wiring.namespace.name, "cat",
                                        "/sys/class/net/r0/flags"]), 16) & 0x200  # IFF_ALLMULTI

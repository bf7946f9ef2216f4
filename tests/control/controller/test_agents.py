"""The controller against stand-ins for routers, which can be slow and count as they are told."""
import contextlib
import json
import socket
import threading
import time

import pytest

from support.domain import Controller
from support.programs import wait_until


class StandIn(threading.Thread):
    def __init__(self, path, neighbour):
        super().__init__(daemon=True)
        self.face = {"name": neighbour, "up": True, "peer": True, "sent": 0, "received": 0}
        self.policy, self.heartbeats, self.pause = {"epoch": 0}, 0, 0
        self.refuses = lambda: False
        self.listener = socket.socket(socket.AF_UNIX)
        self.listener.bind(str(path))
        self.listener.listen()
        self.start()

    def run(self):
        with contextlib.suppress(OSError):
            while True:
                with self.listener.accept()[0] as connection, contextlib.suppress(OSError):
                    self.serve(connection)

    def serve(self, connection):
        line = b""
        while piece := connection.recv(32768):
            line += piece
            if not line.endswith(b"\n"):
                time.sleep(self.pause)
                continue
            connection.sendall(json.dumps(self.answer(json.loads(line))).encode() + b"\n")
            line = b""

    def answer(self, request):
        if request["operation"] == "heartbeat":
            self.heartbeats += 1
            if request.get("arguments"):  # as in release 9b01a6e
                return {"error": {"kind": "input", "message": "unknown key"}}
            epoch = self.policy["epoch"]
            return {"result": {"epoch": epoch, "highest_epoch": epoch, "faces": [self.face]}}
        if request["operation"] == "demand":
            return {"result": {"interests": 9, "stride": 1, "capacity": 10, "eviction": "lru",
                               "capacity_unit": "packets", "objects": [["/x/1", 9, 1, 100]]}}
        if self.refuses():
            return {"error": {"kind": "input", "message": "no"}}
        self.policy = request["arguments"]
        return {"result": {}}

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()


@pytest.fixture
def pair(folder, cleanup):
    (folder / "map").write_text("a b 1\n")
    a, b = StandIn(folder / "a.sock", "b"), StandIn(folder / "b.sock", "a")
    cleanup.callback(a.close)
    cleanup.callback(b.close)

    def control(prefixes=("/o",), **keys):
        controller = Controller(folder, {
            "topology": "map", "sockets": "{node}.sock", "interval": "1h",
            "origins": [{"prefix": prefix, "node": "a"} for prefix in prefixes], **keys})
        cleanup.callback(controller.stop)
        return controller

    return a, b, control


def test_a_link_whose_traffic_has_stopped_stays_up(pair):
    a, b, control = pair
    for router in a, b:
        router.face |= {"sent": 1000, "received": 1000}
    controller = control(dead_after="200ms")
    controller.settle()

    def answer_after_a_burst(request):
        """Its receiver is asked before its sender."""
        del b.answer
        a.face["sent"] += 50
        b.face["received"] += 50
        return b.answer(request)

    b.answer = answer_after_a_burst
    before = b.heartbeats
    wait_until(lambda: b.heartbeats > before + 15)
    controller.settle()
    assert "is down" not in controller.log


def test_a_policy_that_is_long_on_its_way_arrives(pair):
    _, b, control = pair
    b.pause = 0.02
    control([f"/{number}/{'x' * 1500}" for number in range(800)], dead_after="100ms")
    wait_until(lambda: len(b.policy.get("routes", [])) == 800)


def test_the_refusal_of_an_old_epoch_does_not_hold_up_the_new(pair):
    a, b, control = pair
    gate, asked = threading.Event(), threading.Event()

    def refuses_the_first():
        first = not asked.is_set()
        asked.set()
        return first and gate.wait()

    b.refuses = refuses_the_first
    controller = control()
    wait_until(lambda: asked.is_set() and controller.state()["rounds"])
    a.face["up"] = False
    wait_until(lambda: controller.state()["links_down"])
    gate.set()
    controller.settle(links_down=1)


def test_a_plan_that_routers_would_refuse_is_not_adopted(pair):
    _, b, control = pair
    controller = control([f"/{'x' * size}" for size in range(1, 66)], strategy="cphr")
    assert "65 different lengths" in wait_until(lambda: controller.state()["trouble"])
    controller.settle()
    assert len(b.policy["routes"]) == 65 and "partitions" not in b.policy


def test_a_router_that_reports_no_registrations_is_served_and_named(pair):
    _, b, control = pair
    controller = control(registrations={"allow": ["/lab"]})
    state = controller.settle()
    assert [row["registrations"]["reported"] for row in state["routers"]] == [False, False]
    assert controller.origins() == {("/o", "a"): "up"} and len(b.policy["routes"]) == 1
    assert "a is too old to report" in controller.cairn("control", "status").stdout
    assert "out of reach" not in controller.log

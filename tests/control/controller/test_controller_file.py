import shutil

import pytest

from support.programs import BUILD, PROJECT, Router, run, wait_until

GOOD = "topology: map\nsockets: '{node}.sock'\norigins: [{prefix: /o, node: a}]\n"


@pytest.mark.parametrize("text, line, words", [
    ("topology: map\n", 1, "'origins' is missing"),
    (GOOD + "strategy: rcap\n", 4, "racp"),
    (GOOD + "intervall: 1s\n", 4, "interval"),
    (GOOD + "heartbeat: 5s\n", 4, "not be above dead_after"),
    (GOOD + "greedy: true\nroot: x\n", 5, "'x'"),
    (GOOD + "strategy: auto\nsearch: trail\n", 5, "auto chooses"),
    (GOOD + "version: 2\n", 4, "the most is 1"),
    (GOOD.replace("node: a", "node: x"), 3, "'x'"),
    (GOOD.replace("}]", "}, {prefix: /o, node: a}]"), 3, "has this origin already"),
    (GOOD + "registrations: {allow: [/localhop/x]}\n", 4, "one hop at most"),
    (GOOD + "registrations: {allow: [/o]}\n", 4, "no registration overrides"),
    (GOOD + f"registrations: {{allow: [/{'x' * 256}]}}\n", 4, "limit of 256 characters"),
    (GOOD + "registrations: {limit: 9}\n", 4, "no use without a prefix in `allow`"),
    (GOOD + "registrations: {allow: [/a], limit: 9, per_router: 10}\n", 4, "not be above `limit`"),
    (GOOD + "registrations: {allow: [/a], limit: 1024}\n", 4, "more than 1,024 together"),
    (GOOD + "objective: latency\n", 4, "no effect without `strategy: auto`"),
    (GOOD + "objective: latency\norigin_weight: 2\n", 5, "no effect with `objective: latency`"),
    (GOOD + "management: {metrics: nowhere}\n", 4, "not a host and port"),
    (GOOD + "management: {metrics_allow: [10.0.0.0/8]}\n", 4, "no use without `metrics`"),
    (GOOD.replace("{node}", "all"), 2, "must have {node} in it"),
    (GOOD.replace("topology: map", "topology: line:9000"), 1, "at most 8,192"),
    (GOOD + "routers: [{node: a}, {node: a}]\n", 4, "listed twice"),
    (GOOD + "routers: [{node: b, socket: a.sock}]\n", 4, "'a' and 'b' are both at"),
    (GOOD + "routers: [{node: a, faces: [{to: c, face: f}]}]\n", 4, "no link joins 'a' and 'c'"),
    (GOOD + "routers: [{node: a, address: '127.0.0.1'}]\n", 4, "needs management.tls_file"),
    ("topology: map\norigins: [{prefix: /o, node: a}]\n", 1, "'a' has no socket or address"),
])
def test_a_mistake_is_named_with_its_line(folder, text, line, words):
    (folder / "map").write_text("a b 1\nb c 1\n")
    (folder / "c.yaml").write_text(text)
    refusal = run("cairn", "control", "-c", "c.yaml", "--check", cwd=folder, status=2).stderr
    assert f"c.yaml:{line}" in refusal and words in refusal


def test_the_example_runs_as_it_is(namespace, launch, udp, folder, cleanup):
    home = shutil.copytree(PROJECT / "configs/network", folder / "network")
    routers = [launch(["-c", home / f"r{i}.yaml"], home / f"r{i}.sock", under=namespace.under)
               for i in (1, 2, 3)]
    controller = Router(home, ["control", "-c", "controller.yaml"], home / "controller.sock",
                        namespace.under, program=BUILD / "cairn")
    cleanup.callback(controller.stop)
    wait_until(lambda: all(router.call("route.list")["routes"] for router in routers))
    with namespace.entered():
        consumer, producer = udp(("127.0.0.1", 6373)), udp(port=6364)
    consumer.fetch("/cairn/a", producer)

import subprocess

import pytest

from support.domain import APPLICATIONS
from support.metrics import metrics_port, request, samples
from support.programs import wait_until

ODD = 'o"\\'


def test_metrics_pass_promtool_and_follow_the_network(domain):
    ring = domain("abc", **APPLICATIONS)
    ring.application("c", "/lab/1", "/lab/2", "/lab/3")
    origins = [{"prefix": "/o", "node": "a", "face": face} for face in ("o", ODD)]
    controller = ring.control(strategy="racp", origins=origins, management={"metrics": "0"},
                              registrations={"allow": ["/lab"], "per_router": 2})
    controller.settle()
    controller.reload()
    controller.plan_now()
    ring.routers["b"].kill()
    state = controller.settle(down="b")
    text = request(metrics_port(controller))[1]
    verdict = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True,
                             text=True)
    assert verdict.returncode == 0, verdict.stderr
    found = {series.removeprefix("cairn_controller_"): value
             for series, value in samples(controller).items()}
    wanted = {
        "epoch": state["epoch"], "rounds_total": state["rounds"], "failed_rounds_total": 0,
        "in_step": 1, "links_down": 2, "reloads_total": 1, "reload_last_succeeded": 1,
        'routers{state="in_step"}': 2, 'routers{state="lost"}': 1, 'router_up{node="b"}': 0,
        'origins{state="up"}': 3, 'origins{state="down"}': 1,
        'origin_up{prefix="/o",node="a",face="o"}': 1,
        r'origin_up{prefix="/o",node="a",face="o\"\\"}': 0,
        'registered_prefixes{node="c"}': 2, 'registered_prefixes_left_out{node="c"}': 1}
    assert {series: found.get(series) for series in wanted} == wanted
    for kind in "whole_pushes", "change_pushes", "pushed_bytes":
        assert found[f'{kind}_total{{node="a"}}'] > 0
    assert found["planning_seconds_total"] > 0 and "/lab" not in text


def test_the_allow_list_follows_a_reload_but_not_to_another_address(domain):
    controller = domain("abc").control(management={"metrics": "0"})
    port, management = metrics_port(controller), controller.config["management"]
    assert request(port)[0] == 200
    for keys, needs_restart in [({"metrics_allow": ["127.0.0.2"]}, []),
                                ({"metrics": "1"}, ["management.metrics"])]:
        assert controller.reload(management=management | keys)["needs_restart"] == needs_restart
        with pytest.raises(ConnectionError):
            request(port)
    wait_until(lambda: controller.state()["metrics_refused"] == 2)

import functools
import json
import re
import socket
import subprocess
import urllib.parse

import pytest

from support import ndn
from support.metrics import metrics_port, request, samples
from support.programs import PATIENCE, PROJECT, run, wait_until

ODD_NAME = 'a "b" \\ c\né\x1b[2J\r\x7f\x9b'
ODD_LABEL = 'a "b" \\ c\né' + r'\x1b[2J\x0d\x7f\x9b'
PORT = [{"name": "p", "device": "net_ring0"}]


@pytest.fixture
def busy_router(start, udp):
    """It has had two misses, one hit and one malformed packet."""
    producer = udp()
    router = start({ODD_NAME: producer}, router={"name": ODD_NAME}, workers=2, ports=PORT,
                   management={"metrics": "127.0.0.1:0"})
    consumer = udp(router)
    consumer.send(b"\x05\x09")
    consumer.fetch_all(["/a", "/b"], producer)
    consumer.fetch("/a")
    return router


def test_metrics_pass_promtool_and_agree_with_status(busy_router):
    text = request(metrics_port(busy_router))[1]
    verdict = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True,
                             text=True)
    assert (verdict.returncode, verdict.stderr) == (0, "")
    found, status = samples(busy_router), busy_router.status()
    assert (found["cairn_cache_hits_total"], found["cairn_cache_entries"]) == (1, 2)
    assert found["cairn_bytes_out_total"] == status["bytes_out"] > 3 * len(ndn.data("/a"))
    assert {reason: found[f'cairn_drops_total{{reason="{reason}"}}'] for reason in status["drops"]
            } == {**status["drops"], "malformed": 1}
    assert [series for series in found if series.startswith("cairn_face_data_in")] == [
        r'cairn_face_data_in_total{face="a \"b\" \\ c\né\\x1b[2J\\x0d\\x7f\\x9b"}']


@pytest.fixture
def prometheus(folder, cleanup):
    """Starts Debian's Prometheus on a target, and returns a function that asks it a query."""
    def start_prometheus(target):
        (folder / "prometheus.yml").write_text(json.dumps({"scrape_configs": [{
            "job_name": "cairn", "scrape_interval": "100ms",
            "static_configs": [{"targets": [f"127.0.0.1:{target}"]}]}]}))
        log = folder / "prometheus.log"
        process = subprocess.Popen(
            ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=series",
             "--web.listen-address=127.0.0.1:0", "--scrape.discovery-reload-interval=50ms"],
            cwd=folder, stderr=cleanup.enter_context(log.open("w")))
        cleanup.callback(process.wait)
        cleanup.callback(process.kill)
        wait_until(lambda: "ready to receive" in log.read_text() or process.poll(), "Prometheus")
        port = int(wait_until(lambda: re.search(r"127.0.0.1:([1-9]\d*)", log.read_text()))[1])

        def query(expression, **options):
            words = urllib.parse.urlencode({"query": expression, **options})
            code, text = request(port, f"/api/v1/query?{words}")
            assert code == 200, text
            return json.loads(text)["data"]["result"]

        return query

    return start_prometheus


def test_prometheus_scrapes_it_and_answers_the_dashboard(busy_router, start, prometheus):
    ask = prometheus(metrics_port(busy_router))
    # On a busy host a scrape can time out, and nothing has a value until the next. So every query
    # is for the time of the second good one.
    (second, _), *_ = wait_until(lambda: [sample for row in ask("cairn_cache_hits_total[1m]")
                                          for sample in row["values"][1:]], "two scrapes")
    query = functools.partial(ask, time=second)
    assert query("up")[0]["value"][1] == "1"
    (face,) = query("cairn_face_data_in_total")
    assert (face["metric"]["face"], face["value"][1]) == (ODD_LABEL, "2")

    dashboard = (PROJECT / "configs/grafana.json").read_text()
    in_packets = start(cache={"capacity": 10}, management={"metrics": 0})
    real = {series.split("{")[0] for series in [*samples(busy_router), *samples(in_packets)]}
    named = set(re.findall(r"\b(?:cairn|process)_\w+", dashboard))
    assert len(named) > 20 and named <= real
    for panel in json.loads(dashboard)["panels"]:
        for target in panel["targets"]:
            expression = target["expr"].replace("$router", ".*").replace("$__rate_interval", "1m")
            rows = query(expression.replace(" > 0", ""))
            assert rows, expression
            assert set(re.findall(r"{{(\w+)}}", target["legendFormat"])) <= set(rows[0]["metric"])


def test_only_the_metrics_are_served(start):
    router = start(management={"metrics": 0})
    port = metrics_port(router)
    assert request(port, "/") == (404, "The metrics are at /metrics.\n")
    assert request(port, method="POST")[0] == 405
    assert request(port)[0] == 200


@pytest.mark.parametrize("address, status, message", [
    ("127.0.0.1", 2, "is not a host and port"),
    ("127.0.0.1:{port}", 1, "Address already in use; `ss -tlpn"),
])
def test_an_address_that_cannot_be_served_is_named(folder, keep, address, status, message):
    port = keep(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    (folder / "r.yaml").write_text(
        f"listen: []\nmanagement:\n  socket: r.sock\n  metrics: {address.format(port=port)}")
    said = run("cairnd", "-c", "r.yaml", cwd=folder, status=status).stderr
    assert "r.yaml:4: " in said and message in said


def test_dpdk_telemetry_gives_the_status(start, udp, keep, folder):
    producer = udp()
    router = start({"up": producer}, dpdk={"telemetry": True}, ports=PORT,
                   under=["env", f"RUNTIME_DIRECTORY={folder}:{folder}/second"])
    udp(router).fetch("/a", producer)
    router.wait_for("workers.0.packets", 2)  # it counts a turn's packets after it has sent them
    client = keep(socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET))
    client.settimeout(PATIENCE)
    client.connect(str(folder / "dpdk/rte/dpdk_telemetry.v2"))
    client.recv(16384)

    def ask(command):
        client.send(command.encode())
        return json.loads(client.recv(16384))[command.split(",")[0]]

    status = ask("/cairn/status")
    assert (status["data_out"], status["cache"]["entries"]) == (1, 1)
    assert status["drops"] == router.status("drops")
    assert (ask("/cairn/worker,0")["packets"], ask("/cairn/worker,1")) == (2, None)
    assert ask("/ethdev/list") == [0]
    router.stop()
    assert not list((folder / "dpdk/rte").iterdir())


def test_the_info_series_follows_the_eviction_policy(busy_router):
    busy_router.call("policy.set", strategy="pcls")
    info = next(series for series in samples(busy_router) if series.startswith("cairn_info"))
    assert 'admission="pcls",eviction="lfu"' in info

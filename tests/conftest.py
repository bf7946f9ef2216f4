"""Fixtures for tests of whole programs. Whatever they start ends with the test."""
import contextlib
import itertools
import json
import os
import shutil
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("support")

from support.appliance import Appliance  # noqa: E402
from support.generator import Background, Relay  # noqa: E402
from support.namespaces import Namespace  # noqa: E402
from support.nobody import Nobody  # noqa: E402
from support.peers import StreamPeer, UdpPeer  # noqa: E402
from support.programs import Router  # noqa: E402
from support.wiring import Wiring  # noqa: E402

collect_ignore = ["nics"]  # they boot guests, and are for `make nics`


def pytest_terminal_summary(terminalreporter):
    """Names each skipped test as the C tests do, for scripts/check_skips.py."""
    for report in terminalreporter.stats.get("skipped", []):
        reason = " ".join(report.longrepr[2].removeprefix("Skipped: ").split())
        terminalreporter.write_line(f"SKIPPED {report.nodeid}: {reason}")


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def keep(cleanup):
    """Closes a thing when the test ends, and returns it."""
    return lambda thing: cleanup.enter_context(contextlib.closing(thing))


@pytest.fixture
def folder(cleanup):
    """A scratch folder whose path is short enough for a Unix socket's."""
    path = Path(tempfile.mkdtemp(prefix="cairn-"))
    cleanup.callback(shutil.rmtree, path)
    return path


@pytest.fixture
def data():
    """The folder of outside maps, traces and captures."""
    if not os.environ.get("CAIRN_TEST_DATA"):
        pytest.skip("CAIRN_TEST_DATA is not set")
    return Path(os.environ["CAIRN_TEST_DATA"]).resolve()


@pytest.fixture
def namespace(keep):
    return keep(Namespace())


@pytest.fixture
def nobody(folder):
    return Nobody(folder)


@pytest.fixture
def launch(folder, cleanup):
    """Starts `cairnd` with these arguments; `path` is where it will put its management socket."""
    def launch_router(words, path, **options):
        router = Router(Path(tempfile.mkdtemp(dir=folder)), words, path, **options)
        cleanup.callback(router.stop)
        return router

    return launch_router


@pytest.fixture
def start(folder, cleanup):
    """Starts a router from configuration sections. It listens on a free port of loopback unless
    told otherwise. `upstreams` is {name: peer}: each gets a face, and a route for / at a rising
    cost."""
    numbers = itertools.count()

    def start_router(upstreams=None, *, workers=1, under=(), **sections):
        home = folder / f"router{next(numbers)}"
        home.mkdir()
        config = {"listen": ["udp://127.0.0.1:0"], "faces": [], "routes": [], **sections}
        for section, defaults in [("router", {"workers": workers}), ("dpdk", {"hugepages": "off"}),
                                  ("management", {"socket": str(home / "cairn.sock")})]:
            config[section] = {**defaults, **config.get(section, {})}
        for cost, (name, peer) in enumerate((upstreams or {}).items()):
            config["faces"] = [*config["faces"], {"name": name, "remote": peer.uri}]
            config["routes"] = [*config["routes"], {"prefix": "/", "face": name, "cost": cost}]
        (home / "cairn.yaml").write_text(json.dumps(config, indent=1))
        router = Router(home, ["-c", "cairn.yaml"], config["management"]["socket"], under)
        cleanup.callback(router.stop)
        return router

    return start_router


@pytest.fixture
def udp(keep):
    """Makes a UdpPeer; given a router, one that sends to its first listener."""
    def make(router=None, **options):
        address = router.address() if isinstance(router, Router) else router
        return keep(UdpPeer(address, **options))

    return make


@pytest.fixture
def app(keep):
    """Connects a StreamPeer to a router's first listener of a scheme."""
    def connect(router, scheme="unix"):
        return keep(StreamPeer(next(uri for uri in router.status("listen")
                                    if uri.startswith(scheme))))

    return connect


@pytest.fixture
def sockets(folder):
    """A `listen` of every kind."""
    return ["udp://127.0.0.1:0", "tcp://127.0.0.1:0", f"unix://{folder}/nfd/nfd.sock"]


@pytest.fixture
def wiring(namespace, start, keep):
    return Wiring(namespace, start, keep)


@pytest.fixture
def appliance(start, udp, folder):
    return Appliance(start, udp, folder)


@pytest.fixture(params=[1, 2], ids=["1 worker", "2 workers"])
def workers(request):
    return request.param


@pytest.fixture
def background(folder, keep):
    return lambda *words, **options: keep(Background(folder, *words, **options))


@pytest.fixture
def relay(udp, keep):
    return lambda producer, meddle: keep(Relay(udp(), producer, meddle))

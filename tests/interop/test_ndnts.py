import fcntl
import json
import random
import shutil
import subprocess
from pathlib import Path

import pytest

from support.browser import Site
from support.hosts import IPV4, Lan
from support.programs import PATIENCE, wait_until
from support.stock import Applications, need

PACKAGE = Path(__file__).parent / "ndnts"
CLIENT = ["node", PACKAGE / "client.mjs"]
FILE = random.Random(1).randbytes(3_000_000)


@pytest.fixture(scope="module", autouse=True)
def installed():
    """Installs the locked packages, once for all the tests and builds."""
    need("node", "npm")
    version = subprocess.run(["node", "--version"], capture_output=True, text=True).stdout
    if int(version.lstrip("v").split(".")[0]) < 20:
        pytest.skip(f"NDNts needs Node 20, and this is {version.strip()}")
    lock, stamp = PACKAGE / "package-lock.json", PACKAGE / "node_modules/.installed"
    with lock.open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        if stamp.exists() and stamp.read_text() == held.read():
            return
        try:
            subprocess.run(["npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund",
                            "--fetch-retries=1"], cwd=PACKAGE, capture_output=True, text=True,
                           timeout=4 * PATIENCE, check=True)
        except subprocess.SubprocessError as failure:
            pytest.skip(f"npm cannot install NDNts: {str(failure.stderr or failure)[-300:]}")
        shutil.copyfile(lock, stamp)


@pytest.fixture(scope="module")
def script(installed):
    """page.mjs and all that it imports, as a web site would bundle them."""
    return subprocess.run([PACKAGE / "node_modules/.bin/esbuild", "--bundle", "--format=esm",
                           PACKAGE / "page.mjs"], check=True, stdout=subprocess.PIPE).stdout


@pytest.fixture
def site(script, folder, keep):
    return keep(Site(script, folder))


def serve(host, router, address, folder):
    """Returns the file that has a line for each Interest that the producer gets."""
    (folder / "film").write_bytes(FILE)
    asked = host.start(*CLIENT, "serve", address, "/film", folder / "film")
    wait_until(lambda: router.status("prefixes"), "the registration")
    return asked


def fetch(host, address, folder):
    host.run(*CLIENT, "fetch", address, "/film", folder / "copy")
    assert (folder / "copy").read_bytes() == FILE
    (folder / "copy").unlink()


def segments(asked, peer):
    """All that the producer was asked for, which it may note late: a request from `peer` comes
    after them. Those past the file's end have no Data that could be cached."""
    marks = asked.read_text().split().count("65535")
    peer.ask(f"/film/{marks}/%FF%FF")
    wait_until(lambda: asked.read_text().split().count("65535") > marks, "the producer")
    return [line for line in asked.read_text().split() if int(line) < len(FILE) // 8000]


def test_a_second_fetch_never_reaches_the_producer(start, sockets, app, folder, cleanup):
    router = start(listen=sockets)
    address = {uri.split(":")[0]: uri for uri in router.status("listen")}
    host = Applications(address["unix"], folder, cleanup)
    asked = serve(host, router, address["tcp"], folder)
    fetch(host, address["udp"], folder)
    before = segments(asked, app(router))
    assert len(set(before)) == len(FILE) // 8000
    for scheme in ("unix", "tcp"):
        fetch(host, address[scheme], folder)
    assert segments(asked, app(router)) == before


def test_it_fetches_through_a_dpdk_port(wiring, keep, app, folder, cleanup):
    lan = Lan(wiring, keep, IPV4)
    local, remote = f"unix://{folder}/nfd.sock", IPV4.uri(*lan.router)
    router = wiring.start(listen=[local])
    asked = serve(Applications(local, folder, cleanup), router, local, folder)
    far = Applications(remote, folder, cleanup, lan.host.under)
    fetch(far, remote, folder)
    before = segments(asked, app(router))
    fetch(far, remote, folder)
    assert segments(asked, app(router)) == before
    assert router.status("ports.0.frames_out") > 2 * len(FILE) // 1500


def test_it_reads_the_datasets(start, sockets, folder, cleanup):
    start(listen=sockets)
    seen = json.loads(Applications(sockets[2], folder, cleanup).run(*CLIENT, "manage", sockets[2]))
    assert seen.pop("version").startswith("cairn-")
    assert seen == {"status": 200, "faces": [sockets[2]], "routes": [["/8=managed", 7]],
                    "serves": True}


def test_a_page_fetches_a_file_over_websocket(start, site, folder, cleanup):
    local = f"unix://{folder}/nfd.sock"
    router = start(listen=[{"address": "ws://127.0.0.1:0", "origins": [site.origin]}, local])
    serve(Applications(local, folder, cleanup), router, local, folder)
    outcome = site.visit(f"router={router.status('listen.0')}&fetch=/film")
    assert outcome == FILE, outcome[:200]
    assert not [reason for reason in router.drops() if reason.startswith("websocket")]


def test_a_page_from_another_origin_is_refused(start, site):
    router = start(listen=[{"address": "ws://127.0.0.1:0", "origins": ["https://app.example"]}])
    assert site.visit(f"router={router.status('listen.0')}&fetch=/film").startswith(b"failed")
    assert (router.drops(), router.faces()) == ({"websocket_origin": 1}, {})


def test_a_page_connects_with_autoconfig(start, site):
    router = start(listen=["ws://127.0.0.1:0"])
    assert site.visit(f"router={router.status('listen.0')}") == b"connected to 1 router"

"""A boot takes many seconds, and so does a router's start, so cases share them. One guest runs at
a time, with one router: cases are sorted so that those with the same needs follow each other."""
import pytest

from support.guest import MODELS, Card, Guest
from support.guest.rig import Rig


class Latest:
    """Keeps the thing that was asked for last."""

    def __init__(self):
        self.key = self.thing = None

    def get(self, key, make):
        if key != self.key:
            self.close()
            self.thing, self.key = make(), key
        return self.thing

    def close(self):
        thing, self.key, self.thing = self.thing, None, None
        if thing:
            thing.close()


def boot_all_models():
    """Two ports of each model, given to DPDK."""
    guest = Guest([Card(model) for model in MODELS for _ in range(2)])
    guest.reserve_hugepages(768)
    guest.bind(*guest.ports)
    return guest


def pytest_collection_modifyitems(items):
    def needs(item):
        setup = getattr(item, "callspec", None) and item.callspec.params.get("setup")
        return "shared" not in item.fixturenames, "rig" not in item.fixturenames, str(setup or "")

    places = [place for place, item in enumerate(items) if item.path.parent.name == "nics"]
    for place, item in zip(places, sorted((items[place] for place in places), key=needs)):
        items[place] = item


@pytest.fixture(scope="session")
def latest():
    guests, rigs = Latest(), Latest()
    yield guests, rigs
    try:
        rigs.close()
    finally:
        guests.close()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    item.failed = getattr(item, "failed", False) or report.failed


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_teardown(item, nextitem):
    """Ends what the next case does not share, before that can boot a guest of its own."""
    yield
    if "latest" in (item.funcargs or {}) and nextitem:
        guests, rigs = item.funcargs["latest"]
        if "rig" not in nextitem.fixturenames:
            rigs.close()
        if "shared" not in nextitem.fixturenames:
            guests.close()


@pytest.fixture
def shared(latest):
    """The guest that has all models."""
    return latest[0].get("all models", boot_all_models)


@pytest.fixture
def rig(request, latest, shared, setup):
    """A router that is running as the case's parameter `setup` says, and has no faces."""
    rigs = latest[1]
    rig = rigs.get(setup, lambda: Rig(shared, shared.ports_of(setup.model), setup))
    yield rig
    if request.node.failed:
        print(rig.router.log, rig.router.status(), shared.console, sep="\n")
        rigs.close()
    else:
        rig.clear()

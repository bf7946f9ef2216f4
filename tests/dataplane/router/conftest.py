import pytest


@pytest.fixture
def snapshot(folder):
    return folder / "state/cache.snapshot"


@pytest.fixture
def producer(udp):
    return udp()


@pytest.fixture
def boot(start, snapshot, producer):
    """Starts a router; each finds the state folder as the last one left it."""
    return lambda workers=1, **sections: start(
        {"up": producer}, router={"workers": workers, "state_dir": str(snapshot.parent)},
        **sections)

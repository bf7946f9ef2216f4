import pytest

from support.generator import Background, Relay


@pytest.fixture
def background(folder, keep):
    return lambda *words, **options: keep(Background(folder, *words, **options))


@pytest.fixture
def relay(udp, keep):
    return lambda producer, meddle: keep(Relay(udp(), producer, meddle))

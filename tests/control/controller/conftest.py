import pytest

from support.domain import Domain


@pytest.fixture
def domain(start, keep, cleanup, folder):
    return lambda *words, **options: keep(Domain(start, keep, cleanup, folder, *words, **options))

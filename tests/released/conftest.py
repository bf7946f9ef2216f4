import shutil
from pathlib import Path

import pytest

from released.user_site import Site

RECORDS = sorted(path.parent for path in Path(__file__).parent.glob("*/names.ini"))


@pytest.fixture(params=RECORDS, ids=lambda record: record.name)
def record(request):
    """The folder of one release. Tests only read it."""
    return request.param


@pytest.fixture
def site(record, folder, cleanup):
    """Runs today's programs in a copy of that folder."""
    return Site(shutil.copytree(record, folder / "site"), cleanup)

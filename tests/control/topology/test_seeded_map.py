import json

import pytest

from support import recorded, seeded
from support.programs import run


def test_a_seeded_map_agrees_with_networkx(tmp_path):
    printed = run("cairn", "topology", seeded.write(tmp_path, seeded.network_map), "--json").stdout
    shown = {key: json.loads(printed)[key] for key in recorded.NETWORKX}
    assert shown == pytest.approx(recorded.NETWORKX)

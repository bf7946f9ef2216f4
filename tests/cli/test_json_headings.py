import pytest

DEMAND = "--topology line:2 --zipf 1 --objects 4 --cache 1"


@pytest.mark.parametrize("words, name", [
    ("version", "cairn-version"),
    ("topology line:2", "cairn-topology"),
    (f"plan coordination {DEMAND}", "cairn-plan-coordination"),
    (f"plan racp {DEMAND}", "cairn-plan"),
    (f"plan optimal {DEMAND} --frontier", "cairn-plan-frontier"),
    ("plan embed --topology line:2 --names 9", "cairn-plan-embed"),
    (f"sim {DEMAND} --requests 9", "cairn-sim"),
    (f"sim {DEMAND} --requests 9 --seeds 2 --shard 1/2 --journal part", "cairn-sim-shard"),
])
def test_a_document_starts_with_its_format_and_version(planner, words, name):
    assert list(planner(words).items())[:2] == [("format", name), ("version", 1)]

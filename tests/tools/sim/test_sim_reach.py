"""Fetches on maps that are long in links or in delay."""
import pytest

LOAD = "--zipf 0.8 --objects 500 --cache 3 --rounds 2 --exact-limit 0"


@pytest.mark.parametrize("strategy", ["cphr", "racp", "optimal", "prefix-s"])
@pytest.mark.parametrize("routers", [34, 150])
def test_no_fetch_fails_on_a_long_line(sim, strategy, routers):
    run = sim(f"--topology line:{routers} --strategy {strategy} {LOAD} --requests 1500",
              "--interval", "500ms")
    assert run["false_hits"] == run["detour_timeouts"] == run["unanswered"] == 0
    assert run["detour_hits"] > 100


@pytest.mark.parametrize("strategy", ["racp", "optimal"])
def test_no_fetch_goes_to_a_cache_behind_a_slow_link(sim, strategy):
    sim.write("map", "a b 1", "b c 600")
    words = f"--topology map --origin a --client a --strategy {strategy} {LOAD}"
    words += " --coordinated 3 --origin-cost 10 --interval 100ms --requests 3000"
    assert sim(words)["detour_timeouts"] == 0 < sim(f"{words} --reach 2s")["detour_timeouts"]

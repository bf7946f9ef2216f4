"""Every name that a release showed to users still works. New names are welcome."""
import pytest

from released import names


@pytest.mark.parametrize("source", names.SOURCES)
def test_no_name_is_gone(site, record, source):
    today = names.SOURCES[source](site)
    gone = {}
    for place, released in names.read(record / "names.ini", source).items():
        if missing := released - today.get(place, set()):
            gone[place] = sorted(missing)
    assert not gone


def words_of(record, command, flag):
    listed = names.read(record / "names.ini", "usage")[command]
    return sorted(name.split("=")[1] for name in listed if name.startswith(f"{flag}="))


@pytest.mark.parametrize("choice", ["forwarding", "strategy", "admission", "search"])
def test_a_router_takes_each_policy_for_a_prefix(site, record, choice):
    router = site.router(router={"id": 1}, cache={"strategy": "nbsc"})
    for policy in words_of(record, "cairn policy set", f"--{choice}"):
        applied = router.json("policy", "set", "/library", f"--{choice}", policy)
        assert choice == "strategy" or applied[choice] == policy


def test_the_simulator_runs_each_eviction_policy(site, record):
    policies = words_of(record, "cairn sim", "--eviction")
    runs = site.cairn(f"{names.SIMULATION} --jobs 1 --eviction", ",".join(policies))["runs"]
    assert [run["eviction"] for run in runs if run["hits"] and run["evictions"]] == policies

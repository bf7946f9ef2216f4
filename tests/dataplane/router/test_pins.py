"""Pins and quotas, with and without a disk."""
import json

import pytest

from support.appliance import KIB, MIB, SIZE, names_under
from support.programs import run

SET = names_under("/genome", 40)
TIERS = {"memory": {"memory": "1MiB", "disk": None}, "disk": {"disk": {"capacity": "4MiB"}}}


@pytest.fixture(params=TIERS)
def boot(request, appliance, folder):
    return lambda workers=1, **sections: appliance.boot(
        **TIERS[request.param], router={"workers": workers, "state_dir": str(folder / "state")},
        **sections)


def scan(appliance, prefix="/scan"):
    """Reads more than any of the caches holds, and each part twice so that it looks popular."""
    for first in range(0, 1400, 100):
        appliance.hits(2 * names_under(prefix, 100, first), window=4)


def test_a_pin_outlasts_a_scan_a_policy_and_a_restart_until_it_is_removed(appliance, boot, workers):
    router = boot(workers)
    appliance.store(SET[:20])
    assert router.json("cache", "pin", "/genome")["pinned"] == {"entries": 20, "bytes": 20 * SIZE}
    appliance.store(SET[20:])
    router.call("policy.apply", version=1, router=1, strategy="racp", placed=["/scan/1"])
    router.call("policy.apply", version=1, router=1, strategy="lce", eviction="lru")
    scan(appliance)
    router.stop()
    router = boot(3 - workers)
    scan(appliance, "/second")
    usage = router.json("cache", "usage", "/genome")
    assert usage["pinned"]["entries"] == 40
    assert usage["rules"] == [{"prefix": "/genome", "pin": True, "quota": None}]
    assert appliance.hits(SET) == SET

    usage = router.json("cache", "unpin", "/genome")
    assert (usage["entries"], usage["pinned"]["entries"], usage["rules"]) == (40, 0, [])
    router.stop()
    assert boot().json("cache", "usage")["rules"] == []


def test_without_a_pin_the_same_scan_evicts_the_set(appliance, boot):
    boot(cache={"eviction": "lru"})
    appliance.store(SET)
    scan(appliance)
    assert len(appliance.listed("/genome")) < len(SET)


def test_pinned_data_is_stored_whatever_the_admission_policy_says(appliance, boot):
    boot(cache={"strategy": "none"}, prefixes=[{"prefix": "/genome", "pin": True}])
    appliance.store(SET + ["/other"])
    assert appliance.hits(SET + ["/other"]) == SET


def test_a_quota_holds_a_prefix_down_and_follows_a_reload(appliance, boot, workers):
    router = boot(workers, prefixes=[{"prefix": "/scratch", "quota": "200KiB"}])
    appliance.store(SET)
    scan(appliance, "/scratch")
    usage = router.json("cache", "usage", "/scratch")
    assert 100 * KIB < max(usage["memory"]["bytes"], (usage["disk"] or usage)["bytes"]) <= 200 * KIB
    assert appliance.hits(SET) == SET

    path = router.folder / "cairn.yaml"
    path.write_text(path.read_text().replace("200KiB", "40KiB"))
    router.call("reload")
    appliance.hits(names_under("/scratch/more", 50))
    assert router.json("cache", "usage", "/scratch")["bytes"] <= 2 * 40 * KIB


def test_a_pin_that_cannot_fit_is_refused_with_the_figures(appliance, boot):
    router = boot()
    limit = router.json("cache", "usage")["pin_room"]["limit"]
    assert 0.5 * MIB < limit < 4 * MIB
    router.cairn("cache", "pin", "/first", "--quota", f"{limit - 100 * KIB}B")
    appliance.store(SET)
    refused = router.cairn("cache", "pin", "/genome", status=2).stderr
    assert "pinning /genome needs 15" in refused and "only 100 KiB of the" in refused
    assert "needs 8 MiB" in router.cairn("cache", "pin", "/b", "--quota", "8MiB", status=2).stderr
    assert [rule["prefix"] for rule in router.json("cache", "usage")["rules"]] == ["/first"]


def test_an_erase_removes_pinned_data_and_leaves_the_pin(appliance, boot):
    router = boot()
    router.cairn("cache", "pin", "/genome")
    appliance.store(SET)
    assert router.json("cache", "erase", "/genome")["erased"] == 40
    appliance.store(SET[:5])
    assert router.json("cache", "usage", "/genome")["pinned"]["entries"] == 5


@pytest.mark.parametrize("prefix, words", [("/genome", "pinned by the configuration"),
                                           ("/genome/a", "pinned as a part of /genome"),
                                           ("/other", "is not pinned")])
def test_unpin_says_why_there_is_nothing_to_remove(appliance, prefix, words):
    router = appliance.boot(prefixes=[{"prefix": "/genome", "pin": True}])
    assert words in router.cairn("cache", "unpin", prefix, status=2).stderr


def test_pins_are_kept_beside_the_disk_or_else_warned_of(appliance, folder):
    router = appliance.boot(memory=100, disk=None)
    assert "ends with this run" in router.cairn("cache", "pin", "/genome").stderr
    router = appliance.boot()
    assert router.cairn("cache", "pin", "/genome", "--quota", "1MiB").stderr == ""
    router.kill()
    for settings in {}, {"state_dir": str(folder / "state")}:
        router = appliance.boot(router=settings)
        assert router.json("cache", "usage")["rules"][0]["quota"] == MIB
        router.stop()
    router = appliance.boot(router=settings)
    router.cairn("cache", "unpin", "/genome")
    router.stop()
    assert appliance.boot(router=settings).json("cache", "usage")["rules"] == []


def test_check_refuses_a_configuration_that_the_saved_pins_do_not_go_with(appliance):
    router = appliance.boot()
    router.cairn("cache", "pin", "/genome/a")
    path = router.folder / "cairn.yaml"
    run("cairnd", "-c", path, "--check")
    path.write_text(json.dumps({**json.loads(path.read_text()),
                                "prefixes": [{"prefix": "/genome", "quota": "1MiB"}]}))
    refused = run("cairnd", "-c", path, "--check", status=2).stderr
    assert "pins.json do not go with the configuration" in refused and "mend the file" in refused


def test_a_pins_file_of_version_1_is_read_and_a_bad_one_stops_the_start(appliance, folder):
    path = folder / "cache.disk.pins.json"
    document = {"format": "cairn pins", "version": 1, "pins": [{"prefix": "/a", "quota": 65536}]}
    path.write_text(json.dumps(document))
    router = appliance.boot()
    assert router.json("cache", "usage")["rules"] == [{"prefix": "/a", "pin": True, "quota": 65536}]
    router.stop()
    for text in "{", json.dumps({**document, "version": 2}):
        path.write_text(text)
        with pytest.raises(AssertionError, match="mend the file, or remove it"):
            appliance.boot()


def test_settings_that_cannot_work_are_refused_or_warned_of(appliance):
    with pytest.raises(AssertionError, match="the pins' quotas need 1 GiB, but only"):
        appliance.boot(prefixes=[{"prefix": "/a", "pin": True, "quota": "1GiB"}])
    assert "a quota of 1 GiB has no effect" in appliance.boot(
        prefixes=[{"prefix": "/a", "quota": "1GiB"}]).log

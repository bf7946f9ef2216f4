"""The eviction policy that a controller's strategy gives its routers."""


def evictions(ring):
    return [router.status("cache.eviction") for router in ring.routers.values()]


def test_routers_get_the_presets_eviction_unless_the_file_names_one(domain):
    ring = domain("abc")
    ring.control(strategy="pcls").settle()
    assert evictions(ring) == ["lfu"] * 3
    ring.controller.stop()
    ring.control(strategy="pcls", eviction="fifo").settle()
    assert evictions(ring) == ["fifo"] * 3
    assert "controller.yaml:" in ring.controller.log and "not its own lfu" in ring.controller.log


def test_a_router_that_names_its_own_keeps_it_and_the_controller_says_so(domain):
    ring = domain("abc", cache={"capacity": 10, "eviction": "fifo"})
    ring.control(strategy="pcls").settle()
    assert evictions(ring) == ["fifo"] * 3
    assert ring.controller.log.count("router b: pcls runs with eviction fifo") == 1


def test_autos_trials_take_a_named_eviction_but_not_the_last_presets(domain):
    ring = domain("abc")
    ring.control(strategy="lce", half_life="1000h").settle()
    ring.load(1200)

    def trial_of_lce(**keys):
        ring.controller.stop()
        ring.control(half_life="1000h", **keys).plan_now()
        assert "fifo" in evictions(ring) or "eviction" not in keys
        result = ring.controller.json("policy", "dry-run", "--strategy", "auto")
        return next(row["cost"] for row in result["details"]["trials"] if row["method"] == "lce")

    plain = trial_of_lce(strategy="lce")
    assert trial_of_lce(strategy="cls") == plain != trial_of_lce(strategy="lce", eviction="fifo")

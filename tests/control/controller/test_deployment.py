"""A deployment plan on real routers."""
from support.programs import run


def test_the_controller_binds_each_cache_as_the_plan_says(domain, folder):
    ring = domain()  # c reaches the origin at a through b, and d directly
    run("cairn", "plan", "deploy", "--topology", "map", "--place", "b:c", "--place", "d",
        "-o", "plan.json", cwd=folder)
    ring.control(plan="plan.json").settle()

    def reaches_origin(client):
        before = ring.origin.count
        ring.clients[client].fetch("/o/1")
        return ring.origin.count > before

    assert [reaches_origin(client) for client in "ccbbddaa"] == [
        True, False, True, True, True, False, True, True]
    entries = {name: router.status("cache.entries") for name, router in ring.routers.items()}
    assert entries == {"a": 0, "b": 1, "c": 0, "d": 1}


def test_a_plan_for_another_map_or_beside_a_strategy_is_refused(folder):
    run("cairn", "plan", "deploy", "--topology", "line:3", "-k", "1", "-o", "plan.json", cwd=folder)
    start = "plan: plan.json\nsockets: '{node}.sock'\norigins: [{prefix: /o, node: 0}]\n"
    for rest, words in [("topology: line:4", "a map of 2 links"),
                        ("topology: line:3\nstrategy: lce", "leave out `strategy`")]:
        (folder / "c.yaml").write_text(start + rest)
        refusal = run("cairn", "control", "-c", "c.yaml", "--check", cwd=folder, status=2).stderr
        assert "c.yaml:1" in refusal and words in refusal

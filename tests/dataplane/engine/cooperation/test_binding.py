"""A router whose cache is bound to one link, or to its own clients."""
import json

import pytest
from support.programs import run


class Crossroads:
    """A router with a client and three peers. /NAME/... is routed to the peer of that name."""

    def __init__(self, start, udp, workers, **cache):
        self.ends = {name: udp() for name in ("east", "west", "north")}
        self.router = start(
            workers=workers, cache=cache,
            faces=[{"name": name, "remote": end.uri, "peer": True}
                   for name, end in self.ends.items()],
            routes=[{"prefix": f"/{name}", "face": name} for name in self.ends])
        for end in self.ends.values():
            end.router = self.router.address()
        self.ends["client"] = udp(self.router)

    def misses(self, asker, name):
        self.ends[asker].fetch(name, self.ends[name.split("/")[1]])

    def hits(self, asker, name):
        self.ends[asker].fetch(name)

    def check_bound_to_east(self):
        self.misses("west", "/east/1")
        self.hits("client", "/east/1")
        self.misses("east", "/west/1")
        self.hits("east", "/west/1")
        self.misses("north", "/west/1")
        self.misses("north", "/west/2")
        self.misses("client", "/west/2")
        self.misses("east", "/west/2")

    def check_bound_to_clients(self):
        self.misses("west", "/north/1")
        self.misses("client", "/north/1")
        self.hits("client", "/north/1")
        self.misses("east", "/north/1")


def test_a_cache_on_a_link_sees_both_directions_and_nothing_else(start, udp, workers):
    roads = Crossroads(start, udp, workers, binding={"faces": ["east"]})
    roads.check_bound_to_east()
    assert (roads.router.status("cache.hits"), roads.router.status("cache.entries")) == (2, 3)


def test_a_cache_for_clients_ignores_transit_until_a_policy_binds_it_to_a_link(start, udp):
    roads = Crossroads(start, udp, 1, binding={"clients": True})
    roads.check_bound_to_clients()
    roads.router.call("policy.apply", version=1, binding={"faces": ["east"]})
    roads.check_bound_to_east()


def test_a_reload_changes_the_binding(start, udp):
    roads = Crossroads(start, udp, 1)
    path = roads.router.folder / "cairn.yaml"
    for binding, check in [({"faces": ["east"]}, roads.check_bound_to_east),
                           ({"clients": True}, roads.check_bound_to_clients)]:
        path.write_text(json.dumps({**json.loads(path.read_text()), "cache": {"binding": binding}}))
        assert roads.router.call("reload")["needs_restart"] == []
        check()


@pytest.mark.parametrize("cache, words", [
    ({"binding": {"faces": ["eats"]}}, "did you mean 'east'"),
    ({"binding": {"clients": True}, "strategy": "lcd"}, "needs the admission `bound`"),
])
def test_a_binding_that_cannot_work_is_refused(folder, cache, words):
    config = {"cache": cache, "faces": [{"name": "east", "remote": "udp://127.0.0.1:9"}]}
    (folder / "c.yaml").write_text(json.dumps(config, indent=1))
    assert words in run("cairnd", "-c", folder / "c.yaml", "--check", status=2).stderr

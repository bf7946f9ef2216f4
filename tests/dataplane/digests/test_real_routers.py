"""Three cairnd in a row on veth pairs, with the origin behind `a` and a client at each."""
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.namespaces import Namespace
from support.peers import EtherPeer
from support.programs import run, wait_until

COUNTS = ["detours", "detour_hits", "false_hits", "pulled_down", "pushed_back", "push_backs_kept"]


def mac(owner, port):
    return f"02:00:00:00:{ord(owner):02x}:{ord(port):02x}"


class Row:
    def __init__(self, start, keep, folder):
        self.start, self.keep, self.folder = start, keep, folder
        self.routers, self.clients, self.asked = {}, {}, []
        self.hosts = {name: keep(Namespace()) for name in "abc"}
        (folder / "key").write_text("the key of this test's domain")
        for near, far in ["ab", "bc", "ao", "au", "bu", "cu"]:
            self.hosts[near].cable(near + far, far + near, mac=mac(near, far))
            if far in self.hosts:
                self.hosts[near].ip(f"link set {far}{near} netns {self.hosts[far].name}")
                self.hosts[far].ip(*(f"link set {far}{near} {setting}" for setting in
                                     (f"address {mac(far, near)}", "addrgenmode none", "up")))
        self.origin = self.station("o", "a")

    def station(self, name, router):
        with self.hosts[router].entered():
            return self.keep(EtherPeer(name + router, mac(name, router), mac(router, name)))

    def run(self, strategy, capacity, workers=1, **cooperation):
        self.flags = ["--cache", str(capacity), "--timeout", "60s"]
        self.flags += [f"--{key.replace('_', '-')}={value}" for key, value in cooperation.items()]
        for name, ends in [("a", "obu"), ("b", "acu"), ("c", "bu")]:
            self.clients[name] = self.station("u", name)
            self.routers[name] = self.start(
                under=self.hosts[name].under, listen=[], cooperation=cooperation,
                router={"id": ord(name), "key_file": str(self.folder / "key"), "workers": workers},
                cache={"strategy": strategy, "capacity": capacity},
                ports=[{"name": end, "device": f"net_af_packet{i},iface={name}{end}"}
                       for i, end in enumerate(ends)],
                faces=[{"name": end, "port": end, "remote": f"ether://{mac(end, name)}",
                        "peer": end in "abc"} for end in ends],
                routes=[{"prefix": "/", "face": ends[0]}])

    def fetch(self, router, name, from_origin=False):
        self.asked.append(f"{2 * len(self.asked) + 2},{router},{name}")
        self.clients[router].ask(name)
        if from_origin:
            self.origin.answer(self.origin.expect("interest", name))
        # Without a token there is no link header at all, so none of cooperation.
        answer = self.clients[router].expect("data", name)
        assert answer.frame_sizes == [max(len(answer.wire), 46)]

    def holders(self, name):
        return "".join(key for key, router in self.routers.items()
                       if router.call("cache.list", prefix=name)["entries"])

    def knows(self, router, other, entries):
        rows = self.routers[router].status("cooperation.neighbours")
        return any(row["id"] == ord(other) and row["entries"] == entries for row in rows)

    def simulate(self, strategy):
        (self.folder / "map").write_text("a b 1\nb c 1\n")
        (self.folder / "trace").write_text("\n".join(["time,node,name", *self.asked]))
        done = run("cairn", "sim", "--topology", "map", "--origin", "a", "--trace", "trace",
                   "--strategy", strategy, *self.flags, "--json", cwd=self.folder)
        return json.loads(done.stdout)

    def stop(self):
        """All at once: each takes a while to close its ports."""
        with ThreadPoolExecutor() as pool:
            list(pool.map(lambda router: router.stop(), self.routers.values()))

    def check_against_the_simulator(self, strategy):
        for simulated in self.simulate(strategy)["routers"]:
            status = self.routers[simulated["node"]].status()
            real = {"cache_hits": status["cache"]["hits"], "entries": status["cache"]["entries"],
                    "evictions": status["cache"]["evictions"],
                    **{key: status["cooperation"][key] for key in COUNTS}}
            assert real == {key: simulated[key] for key in real}
        assert not self.origin.has_mail()


@pytest.fixture
def row(start, keep, folder):
    made = Row(start, keep, folder)
    yield made
    made.stop()


def test_a_neighbour_hit_two_links_away_and_a_fallback_when_it_dies(row):
    row.run("nbsa", 100, workers=2, search_radius=2, detour_timeout="15s", digest_interval="1h")
    row.fetch("c", "/x", from_origin=True)
    row.fetch("c", "/y", from_origin=True)
    wait_until(lambda: row.knows("a", "c", 2) and row.knows("a", "b", 2))
    for name in "ab":
        row.routers[name].call("cache.erase", prefix="/")
    wait_until(lambda: row.knows("a", "b", 0))
    row.fetch("a", "/x")
    assert row.routers["c"].status("cache.hits") == 1
    shown = row.routers["a"].cairn("status").stdout
    assert "detours    1: 1 hits, 0 false hits" in shown and "NEIGHBOUR" in shown

    row.routers["c"].kill()
    row.routers["b"].call("face.down", face="c")
    row.fetch("a", "/y", from_origin=True)
    assert row.routers["a"].status("cooperation.false_hits") == 1


def test_neighbour_search_is_turned_on_over_a_warm_cache_and_agrees_with_the_simulator(row):
    row.run("lce", 1, detour_timeout="15s", false_positive_rate=1e-6)
    row.fetch("c", "/x", from_origin=True)
    row.fetch("a", "/y", from_origin=True)
    assert row.routers["b"].status("cooperation.control_bytes_out") == 0
    for router in row.routers.values():
        router.cairn("policy", "set", "/x", "--strategy", "nbsa")
    wait_until(lambda: row.knows("a", "b", 1))
    row.fetch("a", "/x")
    assert row.routers["a"].status("cooperation.detour_hits") == 1
    row.check_against_the_simulator("nbsa")


def test_the_cached_bit_leaves_one_copy_on_the_path(row):
    row.run("cachedbit", 100)
    names = [f"/{i}" for i in range(60)]
    for from_origin in (True, False):
        for name in names:
            row.fetch("c", name, from_origin)
    assert {row.holders(name) for name in names} == {"a", "b", "c"}
    simulated = row.simulate("cachedbit")
    assert simulated["hits"] == sum(r.status("cache.hits") for r in row.routers.values()) == 60
    assert sum(router["entries"] for router in simulated["routers"]) == 60


def test_pcls_pulls_down_and_pushes_back_as_in_the_simulator(row):
    row.run("pcls", 1, detour_timeout="15s")
    for holder in "abc":
        row.fetch("c", "/x", from_origin=holder == "a")
        assert row.holders("/x") == holder
    for i in range(4):
        row.fetch("c", "/y", from_origin=i == 0)
    row.routers["b"].wait_for("cooperation.push_backs_kept", 1)
    assert (row.holders("/x"), row.holders("/y")) == ("b", "c")
    row.fetch("a", "/y")
    assert row.routers["a"].status("cooperation.detour_hits") == 1
    row.check_against_the_simulator("pcls")


def test_neighbour_search_without_a_key_is_refused(start, folder):
    refusal = start().cairn("policy", "set", "/v", "--strategy", "nbsa", status=2).stderr
    assert "needs `router.key_file`" in refusal
    (folder / "r.yaml").write_text("cache:\n  search: neighbours\n")
    refusal = run("cairnd", "--check", "-c", "r.yaml", cwd=folder, status=2).stderr
    assert "r.yaml:2" in refusal and "needs `router.key_file`" in refusal

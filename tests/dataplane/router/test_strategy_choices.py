"""Each of a prefix's choices is inherited by itself."""
import pytest

from support import ndn, nfd

STRATEGY = "/localhost/nfd/strategy/"
VERSION = 54


def instance(strategy, *parameters):
    """A strategy's name at version 5, with its parameters."""
    generic = [ndn.tlv(ndn.GENERIC, part.encode())
               for part in ("localhost", "nfd", "strategy", strategy, *parameters)]
    return ndn.tlv(ndn.NAME, *generic[:4], ndn.number(VERSION, 5), *generic[4:])


def in_force(router, prefix):
    row = next(row for row in router.call("policy.list", prefix=prefix)["prefixes"]
               if row["prefix"] == prefix)
    return row["forwarding"], row["admission"], row["parameters"]


@pytest.mark.parametrize("prefix", ["/", "/app"])
@pytest.mark.parametrize("by", ["file", "command", "application"])
def test_a_choice_of_forwarding_follows_later_caching(start, sockets, app, udp, by, prefix):
    upstream = udp()
    rows = [{"prefix": prefix, "forwarding": "multicast"}] if by == "file" else []
    router = start({"up": upstream}, listen=sockets, prefixes=rows)
    client = app(router)
    if by == "command":
        router.cairn("policy", "set", prefix, "--forwarding", "multicast")
    if by == "application":
        nfd.command(client, "strategy-choice/set", name=prefix, strategy=STRATEGY + "multicast")
    client.fetch("/app/kept", upstream)

    router.call("policy.apply", version=1, strategy="none")
    assert in_force(router, "/app") == ("multicast", "none", [])
    client.fetch("/app/passed", upstream)
    assert router.status("cache.entries") == 1


def test_choices_come_from_the_longest_prefix_that_makes_each(start):
    router = start(prefixes=[
        {"prefix": "/a", "forwarding": "multicast", "parameters": ["retx-suppression-max=90"]},
        {"prefix": "/a/b", "strategy": "lcd"},
        {"prefix": "/a/b/c", "forwarding": "best-route"}])
    assert in_force(router, "/a/b") == ("multicast", "copy-down", ["retx-suppression-max=90"])
    assert in_force(router, "/a/b/c/d") == ("best-route", "copy-down", [])
    router.call("policy.set", prefix="/a/b", strategy="none")
    router.call("policy.unset", prefix="/a")
    assert in_force(router, "/a/b") == in_force(router, "/a/b/c") == ("best-route", "none", [])


def test_a_prefix_that_chooses_nothing_is_warned_of(start):
    reply = start().call("policy.set", prefix="/a")
    assert "/a chooses nothing" in reply["warnings"][0]


def test_parameters_are_set_and_shown_by_both_managements(start, sockets, app):
    router = start(listen=sockets)
    client = app(router)
    printed = router.cairn("policy", "set", "/a", "--forwarding", "best-route",
                           "--parameters", "retx-suppression-multiplier=1.5",
                           "--parameters", "retx-suppression-initial=2e1").stdout
    shown = "best-route (retx-suppression-initial=20, retx-suppression-multiplier=1.5)"
    assert shown in printed and shown in router.cairn("policy", "list").stdout
    listed = instance("best-route", "retx-suppression-initial~20",
                      "retx-suppression-multiplier~1.5")
    assert any(listed in entry for _, entry in nfd.dataset(client, "strategy-choice/list"))

    nfd.command(client, "strategy-choice/set", name="/b",
                strategy=instance("multicast", "retx-suppression-max~40"))
    assert in_force(router, "/b") == ("multicast", "all", ["retx-suppression-max=40"])
    for wrong in ("retx-suppression-max", "retx-suppression-max~-1", "x~1", "a\0~1", "a" * 300):
        nfd.command(client, "strategy-choice/set", 409, name="/b",
                    strategy=instance("best-route", wrong))
    assert in_force(router, "/b") == ("multicast", "all", ["retx-suppression-max=40"])

import itertools
import os
import types
from collections import Counter
from urllib.parse import unquote_to_bytes

import pytest

from support import ndn
from support.generator import (ANY_PORT, PATIENT, address_of, cairn, flip, free_uri,
                               router_on_two_cables, uri_of)
from support.programs import run


@pytest.fixture
def through(relay):
    """Runs both sides through a relay."""
    def run_both(meddle, words, *more, **options):
        listen = free_uri()
        return cairn(f"gen both --listen {listen} --remote {relay(listen, meddle).uri} {words}",
                     *more, **options)

    return run_both


@pytest.fixture
def asked(through):
    """The Interests of a run that has one under way at a time."""
    def interests(words, *more):
        seen = []
        through(lambda packet: seen.append(packet) if packet.kind == "interest" else None,
                f"--window 1 --payload 8 {PATIENT} {words}", *more)
        return seen

    return interests


def rank(interest):
    return int.from_bytes(unquote_to_bytes(interest.name)[-4:], "big")


def every(period, kind, change):
    numbers = itertools.count(1)
    return lambda packet: (change(packet) if packet.kind == kind and next(numbers) % period == 0
                           else None)


def pick(result, *keys):
    return tuple(result["consumer"][key] for key in keys)


def test_counts_agree_with_the_router(start, background):
    producer = background(f"gen produce --listen {ANY_PORT} --payload 333")
    router = start({"origin": types.SimpleNamespace(uri=producer.uri)})
    result = cairn(f"gen consume --remote {uri_of(router)} --workload cycle --objects 100 "
                   f"--count 1000 --window 16 --pit-tokens {PATIENT}")
    sent = 1000 - result["consumer"]["coalesced"]  # hits can come round to a miss that is still out
    assert pick(result, "sent", "answered", "loss_ratio") == (sent, sent, 0)
    assert (router.status("cache.hits"), router.status("cache.misses")) == (sent - 100, 100)
    assert producer.finish()["producer"]["answered"] == 100
    latency = result["consumer"]["latency_us"]
    assert 0 < latency["min"] <= latency["p50"] <= latency["p99"] <= latency["max"]


def test_unique_names_miss_in_a_second_run_too(start):
    listen = free_uri()
    router = start({"origin": types.SimpleNamespace(uri=listen)})
    for _ in range(2):
        result = cairn(f"gen both --remote {uri_of(router)} --listen {listen} --workload unique "
                       f"--count 300 --window 16 --mtu 300 --name-length 700 {PATIENT}")
        assert (result["consumer"]["answered"], result["hit_ratio"]) == (300, 0)
    assert router.status("cache.hits") == 0


@pytest.mark.parametrize("words, weight", [
    ("--zipf 1.5", lambda r: (r + 1) ** -1.5),
    ("--zipf 1.5 --plateau 4", lambda r: (r + 5) ** -1.5),
    ("--workload uniform", lambda r: 1),
])
def test_workloads_follow_their_law(asked, words, weight):
    counts = Counter(map(rank, asked(f"--objects 5 --count 800 {words}")))
    total = sum(map(weight, range(5)))
    assert [counts[r] / 800 for r in range(5)] == pytest.approx(
        [weight(r) / total for r in range(5)], abs=0.05)


def test_a_trace_is_replayed_in_order(asked, folder):
    (folder / "trace").write_text("time,name\n0,/b\n1,/a\n2,/b\n3,/c\n")
    assert list(map(rank, asked("--trace", folder / "trace"))) == [0, 1, 0, 2]


@pytest.mark.parametrize("length", [22, 266, 267, 268, 4096])
def test_names_have_the_length_asked_for(asked, length):
    interest, = asked(f"--count 1 --name-length {length} --must-be-fresh")
    fields = dict(ndn.elements(dict(ndn.elements(interest.wire))[ndn.INTEREST]))
    assert len(fields[ndn.NAME]) == length and ndn.MUST_BE_FRESH in fields


def test_requests_for_a_pending_name_share_its_interest(through):
    result = through(lambda packet: None, f"--objects 1 --window 10 --count 10 {PATIENT}")
    assert pick(result, "sent", "coalesced", "answered") == (1, 9, 1)


def test_a_fixed_rate_is_never_exceeded(through):
    result = through(lambda packet: None, f"--rate 500 --count 100 --workload unique {PATIENT}")
    assert result["consumer"]["answered"] == 100 and result["consumer"]["sent_per_s"] <= 500


@pytest.mark.parametrize("at", [-8, -500], ids=["last byte", "middle"])
def test_one_wrong_bit_is_noticed(through, at):
    damage = every(10, "data", lambda packet: [flip(packet.wire, len(packet.wire) + at)])
    result = through(damage, f"--workload unique --count 50 --payload 1003 {PATIENT}", status=1)
    assert pick(result, "answered", "wrong") == (45, 5)
    assert "5 Data had the wrong content" in result["stderr"]


def test_a_dropped_pit_token_is_noticed(through):
    result = through(every(5, "data", lambda packet: [packet.wire]),
                     f"--workload unique --count 20 --pit-tokens {PATIENT}", status=1)
    assert pick(result, "answered", "wrong") == (16, 4) and "PIT token" in result["stderr"]


def test_loss_is_counted_and_can_fail_the_run(through):
    result = through(every(10, "interest", lambda packet: []),
                     "--workload unique --count 50 --lifetime 2s --max-loss 9", status=1)
    assert pick(result, "answered", "lost", "loss_ratio") == (45, 5, 0.1)
    assert "above --max-loss" in result["stderr"]


def test_nacks_are_counted_by_reason(through):
    refuse = every(4, "interest", lambda packet: [ndn.link_packet(packet.wire, nack=50)])
    result = through(refuse, f"--workload unique --count 20 {PATIENT}")
    assert pick(result, "answered", "nacked", "lost") == (15, 5, 0)
    assert result["consumer"]["nacks"]["congestion"] == 5


def test_repeated_data_is_not_a_second_answer(through):
    result = through(every(3, "data", lambda packet: [packet.wire] * 2),
                     f"--workload unique --count 10 --window 1 {PATIENT}")
    assert pick(result, "answered", "unexpected") == (10, 3)


def test_another_producers_data_passes_by_name_only(relay):
    remote = relay(free_uri(), lambda packet: [ndn.data(packet.name)]).uri
    words = f"gen consume --remote {remote} --workload unique --count 5 {PATIENT}"
    assert "--check name" in cairn(words, status=1)["stderr"]
    assert cairn(f"{words} --check name")["consumer"]["answered"] == 5


def test_a_dead_forwarder_ends_the_run_early():
    result = cairn(f"gen consume --remote {free_uri()} --duration 1h --lifetime 50ms", status=1)
    assert result["consumer"]["loss_ratio"] == 1 and "nothing listens at" in result["stderr"]


def test_a_missing_route_is_named(start):
    result = cairn(f"gen consume --remote {uri_of(start())} --count 5 {PATIENT}", status=1)
    assert "has no route" in result["stderr"]


def test_an_interrupt_still_gives_results(background):
    listen = free_uri()
    load = background(f"gen both --listen {listen} --remote {listen} --rate 200 --duration 1h "
                      f"{PATIENT}")
    load.says("Data/s")
    result = load.finish()
    sent, answered, abandoned = pick(result, "sent", "answered", "abandoned")
    assert result["interrupted"] and 0 < sent == answered + abandoned


def test_the_producer_signs_echoes_and_refuses(background, udp):
    producer = background(f"gen produce --listen {ANY_PORT} --prefix /p --payload 77 --sign "
                          "--freshness 5s")
    peer = udp(address_of(producer.uri))
    peer.send(ndn.link_packet(ndn.interest("/p/x"), token=b"t" * 32))
    packet = peer.expect("data", "/p/x")
    content = dict(ndn.elements(dict(ndn.elements(packet.wire))[ndn.DATA]))[ndn.CONTENT]
    assert (len(content), packet.token) == (77, b"t" * 32)
    assert packet.wire == ndn.data("/p/x", content, freshness_ms=5000)
    peer.send(b"\x05\x7fjunk")
    peer.ask("/q")
    assert peer.expect("nack", "/q").nack == ndn.NO_ROUTE
    assert producer.finish()["producer"]["frames"]["malformed"] == 1


def test_the_producer_can_have_its_own_core():
    cores, listen = sorted(os.sched_getaffinity(0))[:2], free_uri()
    if len(cores) < 2:
        pytest.skip("it needs two cores")
    result = cairn(f"gen both --listen {listen} --remote {listen} --cores {cores[0]},{cores[1]} "
                   f"--workload unique --window 16 --warmup 20ms --count 500 {PATIENT}")
    assert result["consumer"]["answered"] == result["producer"]["answered"] == 500


def test_the_table_gives_loss_and_latency():
    listen = free_uri()
    table = run("cairn", *f"gen both --listen {listen} --remote {listen} --count 1200 --window 16 "
                f"--workload unique {PATIENT}".split()).stdout
    rows = [line.split() for line in table.splitlines()]
    assert ["answered", "1,200"] in rows and ["loss", "0%"] in rows and "p99.9" in table


@pytest.mark.parametrize("mtu, vlans", [(1500, (7, 9)), (9000, (0, 0))])
def test_both_sides_on_ports(wiring, mtu, vlans):
    router, flags = router_on_two_cables(wiring, mtu=mtu, vlans=vlans)
    result = cairn(f"gen both {flags} --workload cycle --objects 50 --count 500 --window 8 "
                   f"--name-length 2000 --payload 6000 --pit-tokens {PATIENT}",
                   under=wiring.namespace.under)
    sent = 500 - result["consumer"]["coalesced"]
    assert (result["consumer"]["answered"], result["hit_ratio"]) == (sent, (sent - 50) / sent)
    assert router.status("cache.hits") == sent - 50 and router.drops() == {}


@pytest.mark.parametrize("words, complaint", [
    ("consume --rate 2e9", "the most is"),
    ("consume --rate 10 --window 5", "--rate for a fixed rate or --window"),
    ("consume --workload unique --objects 5", "--objects does not apply"),
    ("consume --workload trace", "needs --trace"),
    ("consume --trace /nonexistent", "/nonexistent"),
    ("consume --name-length 12", "at least 22 bytes"),
    ("consume --vlan 5", "needs a DPDK port"),
    ("consume --port net_null0", "--remote ether://MAC"),
    ("consume --cores 0,1", "one side runs on one core"),
    ("both --payload 8700 --name-length 200", "the most is 8800"),
    ("both --port net_null0 --producer-port net_null0 --remote ether://02:00:00:00:00:01",
     "a port each"),
])
def test_bad_usage_is_named(words, complaint):
    assert complaint in cairn(f"gen {words}", status=2)["stderr"]

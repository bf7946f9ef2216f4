"""Moving producers, and the strategy prefix-s."""
import pytest

MESH = "--topology barabasi-albert:40:2"


def test_a_hand_off_takes_the_link_s_gap_and_the_next_interest_s_round_trip(sim):
    run = sim("--topology line:3 --delay 5ms --client 1 --mobile 1 --moves 4 --move-to 0 "
              "--move-to 2 --mobile-rate 1000 --root 1 --embedding kleinberg")
    assert run["handoffs"] == run["handoffs_completed"] == 4
    # The Update's way to the consumer's router, and an Interest's way there and back.
    assert 100 + 5 + 10 <= run["handoff_delay_ms"] <= 100 + 5 + 10 + 1
    assert run["handoff_loss"] == pytest.approx(100 + 5 + 5, abs=1)
    assert (run["mobile_unanswered"], run["stretch_by_move"]) == (0, [1] * 5)


def test_a_producer_that_stays_put_loses_nothing_and_keeps_its_routes(sim):
    run = sim(f"{MESH} --mobile 3 --moves 0 --move-every 2s --route-lifetime 300ms")
    assert run["mobile_interests"] > 290 and run["mobile_lost"] == 0
    assert run["handoff_delay_ms"] is None


@pytest.mark.parametrize("workload", ["", "--zipf 1 --objects 5 --requests 50"])
def test_a_stream_has_all_of_each_cache_however_small_the_workload(sim, workload):
    run = sim(f"--topology line:1 --mobile 1 --moves 0 --cache 30 {workload}")
    assert run["routers"][0]["entries"] == 30


@pytest.mark.parametrize("embedding", ["kleinberg", "prefix", "prefix-s"])
def test_two_ends_that_move_at_once_find_each_other(sim, embedding):
    run = sim(f"{MESH} --mobile 4 --both-move --moves 6 --embedding {embedding}")
    assert run["handoffs"] == run["handoffs_completed"] == 4 * 2 * 6
    assert run["mobile_unanswered"] == 0 and run["max_handoff_delay_ms"] < 200
    assert 1 <= run["mobile_stretch"] < 2


def test_calls_outlast_loss_and_failures_beside_ordinary_traffic(sim):
    sim.write("ring", *(f"{i} {(i + 1) % 8} 1" for i in range(8)))
    words = ("--topology ring --mobile 3 --both-move --moves 4 --loss 1% --fail-link 0:1@1s..3s "
             "--fail-link 4:5@3500ms --zipf 0.8 --requests 500 --rate 100 --retries 20")
    run = sim(words)
    assert (run["requests"], run["unanswered"], run["mobile_unanswered"]) == (500, 0, 0)
    assert run["controller"]["epochs"] == 4 and run == sim(words)


def test_prefix_s_holds_each_name_once_and_spreads_them_evenly(sim):
    words = f"{MESH} --zipf 0 --objects 2000 --requests 8000 --strategy prefix-s --contents"
    run = sim(words)
    names = [name for router in run["routers"] for name in router["contents"]]
    assert len(names) == len(set(names)) == run["origin_requests"] and run["unanswered"] == 0
    assert max(router["entries"] for router in run["routers"]) < 2 * len(names) / 40
    crowded = sim(words + " --embedding kleinberg --cache 2000")
    assert max(router["entries"] for router in crowded["routers"]) > 0.7 * len(names)


def test_keys_move_only_when_a_link_of_the_tree_fails(sim):
    sim.write("map", "hub a 1", "hub b 1", "hub c 1", "a b 1")
    words = ("--topology map --origin hub --zipf 0 --objects 40 --requests 2000 --sequential "
             "--strategy prefix-s --tree breadth-first --root hub --reroute-delay 0 "
             "--fail-link")
    assert sim(words, "a:b@1s..2s")["origin_requests"] == 40
    cut = sim(words, "hub:b@1s")
    assert cut["origin_requests"] > 45 and cut["unanswered"] == 0


@pytest.mark.parametrize("words, message", [
    ("--moves 3 --zipf 1", "--moves: needs --mobile"),
    ("--mobile 1 --move-to nowhere", "--move-to: "),
    ("--mobile 1 --link-gap 1s", "must be less than --move-every"),
    ("--mobile 10000 --mobile-rate 1000", "lower --mobile or --mobile-rate"),
    ("--mobile 1 --embedding kleinberg --keys topology-aware", "--keys: "),
    ("--mobile 1 --greedy-prefix /", "has 1 to 128 bytes"),
])
def test_a_scenario_that_cannot_move_is_refused(sim, words, message):
    assert message in sim.refusal("--topology line:3 " + words)

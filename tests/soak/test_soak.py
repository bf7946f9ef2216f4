"""One brief turn of the soak, and a check that its ledger can fail."""
import math
from collections import Counter

from soak import ledger, neighbour, troubles


def test_a_lab_comes_through_each_trouble(namespace):
    # A face's rate over half a second would only measure the other tests' load.
    demands = troubles.Demands(share=0, share_beside_neighbour=0, management_wait=math.inf)
    report = troubles.soak(minutes=0, seconds=0.5, demands=demands)
    assert report["faults"] == [] and report["interests"]["answered"] > 0
    assert len(report["neighbour"]["tricks"]) == len(neighbour.Neighbour.TRICKS)


def test_a_packet_that_vanishes_is_noticed():
    counts = Counter(interests_in=9, hits=4, misses=5, interests_out=5, receive_queue_full=1)

    def faults(sent, **changes):
        return list(ledger.imbalances({"r": counts + Counter(changes)}, sent, links_lose=False))

    assert faults(10) == []
    assert "1 packets were sent" in faults(11)[0]
    assert "accounts for 9" in faults(11, interests_in=1)[0]
    assert "nor refused 1" in faults(11, interests_in=1, misses=1)[0]

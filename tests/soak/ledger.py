"""Accounts for every packet of a stretch of the soak, from a quiet network to a quiet network."""
from collections import Counter

KINDS = ("interests", "data", "nacks")
RECEIVE_DROPS = ("receive_queue_full", "worker_queue_full")
SEND_DROPS = ("send_queue_full", "send_failed", "no_buffer", "face_down")


def read(status, faces):
    """One router's counts, flat. Subtract an earlier reading to get a stretch's."""
    counts = Counter({f"{kind}_{way}": status[f"{kind}_{way}"]
                      for kind in KINDS for way in ("in", "out")})
    for section in ("cache", "pit", "drops"):
        counts.update({key: value for key, value in status[section].items() if type(value) is int})
    counts["to_routers"] = sum(face[f"{kind}_out"] for face in faces if face["peer"]
                               for kind in KINDS)
    return counts


def imbalances(routers, from_hosts, links_lose):
    """`routers` has each one's counts for the stretch, and `from_hosts` is what consumers and
    producers sent. Yields what does not add up."""
    for node, counts in routers.items():
        ended = sum(counts[key] for key in ("hits", "misses", "loop", "hop_limit", "scope"))
        if counts["interests_in"] != ended:
            yield f"{node} took {counts['interests_in']} Interests, and accounts for {ended}"
        unsent = counts["misses"] - sum(
            counts[key] for key in ("interests_out", "aggregated", "nacks_out", "face_down"))
        if unsent > 0:
            yield f"{node} neither forwarded, aggregated nor refused {unsent} misses"

    total = sum(routers.values(), Counter())
    taken = sum(total[f"{kind}_in"] for kind in KINDS) + sum(total[key] for key in RECEIVE_DROPS)
    missing = from_hosts + total["to_routers"] - taken
    # Drops on the way out are not counted by face, and those towards hosts explain nothing.
    if missing < 0 or (missing > sum(total[key] for key in SEND_DROPS) and not links_lose):
        yield f"{missing} packets were sent to routers, and neither taken nor counted as dropped"

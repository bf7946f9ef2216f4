"""Inputs on which other programs' results were recorded, in support/recorded.py.

They are made with whole numbers alone and with a generator of their own, so that every platform and
every version of Python makes the same bytes. `write` checks that it did."""
import bisect
import hashlib
import itertools
import math

from support.recorded import INPUT_SHA256

ROUTERS, ORIGIN = 32, "n5"
NETWORK_REQUESTS, NETWORK_WARMUP = 16_000, 4_000
DEMAND_ROUTERS, DEMAND_OBJECTS = 12, 700
ZIPF = 7 / 8


class Dice:
    """A 64-bit linear congruential generator, of which only the high half is used."""

    def __init__(self, seed):
        self.state = seed

    def below(self, bound):
        self.state = (self.state * 6364136223846793005 + 1442695040888963407) % 2**64
        return (self.state >> 32) * bound >> 32


def zipf_weights(objects):
    """Three square roots of a seventh power give the exponent ZIPF."""
    return [2**44 // math.isqrt(math.isqrt(math.isqrt(rank**7 << 128)))
            for rank in range(1, objects + 1)]


def zipf_ranks(dice, objects):
    """An endless supply, from 0."""
    bounds = list(itertools.accumulate(zipf_weights(objects)))
    while True:
        yield bisect.bisect(bounds, dice.below(bounds[-1]))


def network_map():
    """A deep tree and a few more links. The delays make every shortest path unique."""
    dice = Dice(1)
    links = {(max(0, node - 1 - dice.below(6)), node) for node in range(1, ROUTERS)}
    while len(links) < ROUTERS + 6:
        links.add(tuple(sorted([dice.below(ROUTERS // 2), ROUTERS - 1 - dice.below(ROUTERS // 2)])))
    return [f"n{near} n{far} {1000 + dice.below(9000)}us" for near, far in sorted(links)]


def network_trace():
    dice = Dice(2)
    ranks = zipf_ranks(dice, 3000)
    return ["time,node,name", *(f"{time},n{dice.below(ROUTERS)},/o/{next(ranks)}"
                                for time in range(NETWORK_REQUESTS))]


def block_trace():
    """What a disk sees: popular blocks that change halfway, scans of new ones, and a loop."""
    dice = Dice(3)
    ranks = zipf_ranks(dice, 6000)
    unread, loop = itertools.count(100_000), itertools.cycle(range(50_000, 51_500))
    blocks = []
    for turn in range(40):
        first = 1 if turn < 20 else 10_001
        blocks += [first + next(ranks) for _ in range(700)]
        blocks += itertools.islice(unread, dice.below(300))
        blocks += itertools.islice(loop, 150)
    return blocks


def demand_table():
    """Routers of unequal size, each of which departs from the common popularity in its own way."""
    dice = Dice(4)
    sizes = [1 + dice.below(8) for _ in range(DEMAND_ROUTERS)]
    return ["node,name,requests",
            *(f"n{node},/o/{rank},{weight * size * (20 + dice.below(160)) >> 20}"
              for rank, weight in enumerate(zipf_weights(DEMAND_OBJECTS))
              for node, size in enumerate(sizes))]


def write(folder, make):
    """Writes the lines that one of the functions above makes, and returns the file."""
    content = "".join(f"{line}\n" for line in make()).encode()
    checksum = hashlib.sha256(content).hexdigest()
    assert checksum == INPUT_SHA256[make.__name__], "the recorded results are of another input"
    path = folder / make.__name__
    path.write_bytes(content)
    return path

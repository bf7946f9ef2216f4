#!/usr/bin/python3
"""Runs `auto` and the fixed strategies on demand that moves, and prints a table of their costs.

A request costs the backbone links that its Data crosses, and 3 more if that comes from an origin.
The exit status is 1 if, in any run, `auto` costs over 3% more than a strategy with no controller.
"""
import argparse
import itertools
import json
import random
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Callable, NamedTuple

PROJECT = Path(__file__).resolve().parents[1]
PLAIN = ("lce", "lcd", "mcd", "second-hit", "cachedbit", "hectic", "nbsa", "nbsc", "breadcrumbs",
         "cls", "pcls")
PLANNED = ("racp", "cphr", "optimal")
ORIGIN_WEIGHT, SLACK = 3, 1.03
CATALOGUE, RATE = 3000, 1000  # objects, and requests a second

Request = tuple[int, int]  # the router, and the object


class Traffic:
    """Makes lists of requests."""

    def __init__(self, routers: int, seed: int) -> None:
        self.routers = routers
        self.random = random.Random(seed)
        self.unused_names = itertools.count(CATALOGUE)
        self.weights = list(itertools.accumulate(
            (rank + 1) ** -0.9 for rank in range(CATALOGUE)))

    def anywhere(self, names: list[int]) -> list[Request]:
        return [(self.random.randrange(self.routers), name) for name in names]

    def ranks(self, count: int) -> list[int]:
        return self.random.choices(range(CATALOGUE), cum_weights=self.weights, k=count)

    def steady(self, count: int) -> list[Request]:
        return self.anywhere(self.ranks(count))

    def shifting(self, count: int, every: int, step: int) -> list[Request]:
        """After each `every` requests, the `step` least popular objects become the most popular."""
        return self.anywhere([(rank - at // every * step) % CATALOGUE
                              for at, rank in enumerate(self.ranks(count))])

    def fading(self, count: int) -> list[Request]:
        """Each object is requested a heavy-tailed number of times, soon after its birth."""
        timed: list[tuple[float, int]] = []
        while len(timed) < count:
            name, born = next(self.unused_names), self.random.uniform(0, count)
            times = min(400, int(2 * self.random.paretovariate(1.1)))
            timed += [(born + self.random.expovariate(1 / 1000), name) for _ in range(times)]
        return self.anywhere([name for _, name in sorted(timed)[:count]])

    def flash_crowds(self, count: int) -> list[Request]:
        """In 2,000 of every 5,000 requests, 25 new objects draw 70% of them."""
        names = self.ranks(count)
        for start in range(3000, count, 5000):
            crowd = list(itertools.islice(self.unused_names, 25))
            for at in range(start, min(start + 2000, count)):
                if self.random.random() < 0.7:
                    names[at] = self.random.choice(crowd)
        return self.anywhere(names)

    def regional(self, count: int) -> list[Request]:
        """Three regions have their own favourites, and pass them on after each 12,000 requests."""
        return [(router, (rank + (router * 3 // self.routers + at // 12000) * 1000) % CATALOGUE)
                for at, (router, rank) in enumerate(self.steady(count))]

    def changing(self, count: int) -> list[Request]:
        """Steady demand gives way to fading objects, halfway through the counted requests."""
        return self.steady(count - count // 4) + self.fading(count // 4)


WORKLOADS: dict[str, Callable[[Traffic, int], list[Request]]] = {
    "steady": Traffic.steady,
    "drifting": lambda traffic, count: traffic.shifting(count, 1000, 1),
    "shifting": lambda traffic, count: traffic.shifting(count, 1000, 20),
    "fading": Traffic.fading,
    "flash-crowds": Traffic.flash_crowds,
    "regional": Traffic.regional,
    "changing": Traffic.changing,
}


class Result(NamedTuple):
    costs: dict[str, float]
    method: str
    changes: int


def cairn(options: argparse.Namespace, *words: object) -> str:
    done = subprocess.run([options.cairn, *map(str, words), "--json"], capture_output=True,
                          text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr.strip())
    return done.stdout


def simulate(options: argparse.Namespace, seed: int, *workload: object) -> Result:
    """The planners get the settings that `auto` gives them, which are also quick."""
    runs = json.loads(cairn(
        options, "sim", "--topology", options.topology, "--ideal-links", "--cache", options.cache,
        "--seed", seed, "--strategy", ",".join(PLAIN + PLANNED + ("auto",)), "--exact-limit", 0,
        "--rounds", 1, "--origin-cost", ORIGIN_WEIGHT, "--by-distance", "--interval", "1s",
        *workload))["runs"]
    auto = runs[-1]["controller"].get("auto", {})
    return Result({run["strategy"]: (run["hops"] + (ORIGIN_WEIGHT - 1) * run["origin_requests"])
                   / run["requests"] for run in runs},
                  auto.get("method", ""), auto.get("changes", 0))


def run_workload(options: argparse.Namespace, label: str, seed: int) -> Result:
    if label not in WORKLOADS:
        return simulate(options, seed, "--trace", options.trace, "--clients", "all",
                        "--warmup", options.requests // 2)
    described = json.loads(cairn(options, "topology", options.topology, "--nodes"))
    nodes = [node["id"] for node in described["node_list"] if node["component"] == 0]
    requests = WORKLOADS[label](Traffic(len(nodes), seed), options.requests)
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder, "trace.csv")
        trace.write_text("time,node,name\n" + "".join(
            f"{at / RATE},{nodes[router]},/o/{name}\n"
            for at, (router, name) in enumerate(requests)))
        return simulate(options, seed, "--trace", trace, "--warmup", options.requests // 2)


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def report(label: str, results: list[Result]) -> float:
    """Prints the means over the seeds, and returns the worst ratio to a plain strategy."""
    mean = {name: statistics.mean(result.costs[name] for result in results)
            for name in results[0].costs}
    plain, planned = (min(names, key=mean.__getitem__) for names in (PLAIN, PLANNED))
    worst = [max(result.costs["auto"] / min(result.costs[name] for name in names)
                 for result in results) for names in (PLAIN, PLAIN + PLANNED)]
    print_row(label, f"{mean['auto']:.2f}", f"{mean[plain]:.2f} `{plain}`",
              f"{mean[planned]:.2f} `{planned}`", f"{worst[0]:.3f}", f"{worst[1]:.3f}",
              str(max(result.changes for result in results)),
              statistics.mode(result.method for result in results))
    return worst[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--topology", default="barabasi-albert:12:2")
    parser.add_argument("--cache", type=int, default=40, help="in objects, at each router")
    parser.add_argument("--requests", type=int, default=40000, help="of which half are counted")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--workloads", nargs="*", choices=WORKLOADS, default=list(WORKLOADS))
    parser.add_argument("--trace", type=Path, help="a trace of your own, to add to the table")
    parser.add_argument("--cairn", type=Path, default=PROJECT / "build/cairn", help="the program")
    options = parser.parse_args()
    if not options.cairn.is_file():
        parser.error(f"there is no {options.cairn}; run `make` first")
    if options.requests < 1000:
        parser.error("--requests must be at least 1000")
    print_row("Demand", "`auto`", "Best without a controller", "Best planner",
              "Worst ratio to the first", "Worst ratio to either", "Most changes", "Last method")
    print_row(*["---"] * 8)
    labels = options.workloads + ([options.trace.stem] if options.trace else [])
    ratios = [report(label, [run_workload(options, label, seed) for seed in options.seeds])
              for label in labels]
    sys.exit(max(ratios, default=0) > SLACK)


if __name__ == "__main__":
    main()

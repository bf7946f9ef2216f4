#!/usr/bin/python3
"""Reruns the papers' comparisons in `cairn sim`, and prints our figure beside each claim."""
import argparse
import json
import subprocess
import sys
from pathlib import Path
from statistics import mean
from typing import Any

PROJECT = Path(__file__).resolve().parents[1]
MAPS = {"Sprint": "sprint-1239.intra", "AT&T": "att-7018.cch"}
Run = dict[str, Any]


def simulate(options: argparse.Namespace, scenario: str, network: str, *flags: str) -> list[Run]:
    command = [options.cairn, "sim", PROJECT / f"configs/papers/{scenario}.yaml", "--json", *flags]
    if network:
        command += ["--topology", options.maps / MAPS[network]]
    if options.requests:
        command += ["--requests", str(options.requests), "--warmup", str(options.requests // 2)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr.strip())
    result = json.loads(done.stdout)
    runs: list[Run] = result.get("runs", [result])
    if any(run["unanswered"] for run in runs):
        sys.exit(f"{scenario}: some requests were never answered")
    return runs


def show(label: str, run: Run) -> None:
    print(f"  {label:34} hits {run['hit_ratio']:.3f}  byte hits {run['byte_hit_ratio']:.3f}  "
          f"footprint {run['footprint_reduction']:6.3f}  evictions {run['evictions']:7}  "
          f"false hits {run['false_hits']:6}  control {run['control_bytes'] / 1e6:6.1f} MB")


def judge(claim: str, holds: bool, figure: str = "") -> None:
    print(f"{'holds' if holds else 'FAILS'}: {claim}{figure and f' ({figure})'}", flush=True)


def neighbour_search(options: argparse.Namespace) -> None:
    for network in MAPS:
        runs = simulate(options, "neighbour-search", network)
        for run in runs:
            show(f"{network}, {run['strategy']}", run)
        lce, bit, nbsa, nbsc = (run["hit_ratio"] for run in runs)
        judge("NbSC hits more than NbSA and Cachedbit, and those more than ALL",
              nbsc > max(nbsa, bit) and min(nbsa, bit) > lce)
        judge("NbSC hits 33% more than ALL", nbsc >= 1.33 * lce, f"{nbsc / lce - 1:+.0%}")
        judge("NbSC cuts the footprint most",
              max(runs, key=lambda run: float(run["footprint_reduction"])) is runs[-1])
        edge, = vary(options, network, "--admission", "cached-bit-edge")
        judge("it does so with the edge copy",
              all(edge["footprint_reduction"] > run["footprint_reduction"] for run in runs))


def vary(options: argparse.Namespace, network: str, flag: str, *values: str) -> list[Run]:
    runs = []
    for value in values:
        runs += simulate(options, "neighbour-search", network, "--strategy", "nbsc", flag, value)
        show(f"{network}, nbsc, {flag.split('-')[-1]} {value}", runs[-1])
    return runs


def radius(options: argparse.Namespace) -> None:
    one, two, three = vary(options, "Sprint", "--search-radius", "1", "2", "3")
    judge("a wider search hits more, by less and less",
          two["hit_ratio"] - one["hit_ratio"] > three["hit_ratio"] - two["hit_ratio"] > 0)
    judge("and cuts the footprint less", three["footprint_reduction"] < one["footprint_reduction"])


def false_positives(options: argparse.Namespace) -> None:
    low, _, high = vary(options, "Sprint", "--false-positive-rate", "0.001", "0.01", "0.05")
    judge("false positives hardly change the hit ratio", high["hit_ratio"] > 0.9 * low["hit_ratio"],
          f"{high['hit_ratio'] / low['hit_ratio'] - 1:+.1%} from 0.1% to 5%")
    judge("at 5% they take a quarter or more off the footprint reduction",
          high["footprint_reduction"] < 0.75 * low["footprint_reduction"])


def hectic(options: argparse.Namespace) -> None:
    lru, _, bit, ours = runs = simulate(options, "hectic", "Sprint")
    for run in runs:
        show(f"Sprint, {run['strategy']}, {run['eviction']}", run)
    for metric in ("byte_hit_ratio", "footprint_reduction"):
        judge(f"HECTIC is above Cachedbit and LRU in {metric}",
              ours[metric] > max(bit[metric], lru[metric]))


def pcls(options: argparse.Namespace) -> None:
    runs = simulate(options, "pcls", "")
    savings, best = [], True
    for case in dict.fromkeys((run["zipf"], run["cache"]) for run in runs):
        by_name = {run["strategy"]: run for run in runs if (run["zipf"], run["cache"]) == case}
        for name, run in by_name.items():
            show(f"Zipf {case[0]}, cache {case[1]}, {name}", run)
        ours = by_name.pop("pcls")
        best &= all(ours["hit_ratio"] > run["hit_ratio"] for run in by_name.values())
        savings.append(1 - ours["evictions"] / max(by_name["cls"]["evictions"], 1))
    judge("P-CLS hits more than LCE, LCD and CLS", best)
    judge("P-CLS evicts 32% less than CLS", mean(savings) >= 0.32, f"{mean(savings):.0%} less")


def main() -> None:
    studies = {study.__name__.replace("_", "-"): study
               for study in (neighbour_search, radius, false_positives, hectic, pcls)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", type=Path,
                        help=f"a folder with Rocketfuel's {' and '.join(MAPS.values())}")
    parser.add_argument("--only", choices=studies, action="append", help="one study; repeatable")
    parser.add_argument("--requests", type=int, help="of each run, for a quick look")
    parser.add_argument("--cairn", type=Path, default=PROJECT / "build/cairn", help="the program")
    options = parser.parse_args()
    if not options.cairn.is_file():
        parser.error(f"there is no {options.cairn}; run `make` first")
    for name in options.only or studies:
        print(f"\n{name}", flush=True)
        studies[name](options)


if __name__ == "__main__":
    main()

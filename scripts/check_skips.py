#!/usr/bin/python3
"""Fails if a test was skipped and the list of expected skips does not allow for it.

Each log is the output of tests/run or tests/nics/run, and is named after its stage of .ci/run.
tests/expected_skips.ini describes the list.

usage: check_skips.py LIST LOG...
"""
import configparser
import os
import re
import sys
from pathlib import Path

SKIP = re.compile(r"^SKIPPED (.+)$", re.MULTILINE)
TOTAL = re.compile(r"^Skipped (\d+);", re.MULTILINE)


def conditions(stage: str) -> dict[str, bool]:
    """The values that `when` may have, and whether each holds."""
    return {
        "always": True,
        "sanitized": stage == "sanitize",
        "no data": not os.environ.get("CAIRN_TEST_DATA"),
    }


def expected_patterns(listed: Path, stage: str) -> list[str]:
    parser = configparser.ConfigParser(interpolation=None)
    parser.read_string(listed.read_text(encoding="utf-8"), str(listed))
    holds = conditions(stage)
    patterns = []
    for title in parser.sections():
        entry = parser[title]
        if set(entry) != {"when", "reason", "tests"} or entry["when"] not in holds:
            sys.exit(f"{listed}: [{title}] needs `reason`, `tests`, and `when` out of {[*holds]}")
        if holds[entry["when"]]:
            patterns += [f"{test}: {entry['reason']}" for test in entry["tests"].split()]
    return patterns


def matches(skip: str, pattern: str) -> bool:
    """Only * is special in a pattern, since the names of tests hold brackets."""
    return bool(re.fullmatch(re.escape(pattern).replace(r"\*", ".*"), skip))


def faults_of(log: Path, listed: Path) -> list[str]:
    patterns = expected_patterns(listed, log.name)
    text = log.read_text(encoding="utf-8", errors="replace")
    skips = SKIP.findall(text)
    faults = [f"unexpected skip of {skip}" for skip in skips
              if not any(matches(skip, pattern) for pattern in patterns)]
    total = sum(map(int, TOTAL.findall(text)))
    if total != len(skips):
        faults.append(f"{total} skips were counted, but {len(skips)} were named")
    return [f"{log.name}: {fault}" for fault in faults]


def main(words: list[str]) -> int:
    if len(words) < 2:
        sys.exit(__doc__)
    listed, *logs = map(Path, words)
    faults = [fault for log in logs for fault in faults_of(log, listed)]
    print(*faults or ["Every skip was expected."], sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

#!/usr/bin/python3
"""Fails if includes between folders form a cycle, at any depth of the tree.

Within a folder, each subfolder counts as one part, and the folder's own files as another.
It also fails if a folder's internal.h is included from outside that folder and its subfolders.

usage: check_includes.py FILE...   (C files, named from the root of the tree)
"""
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import PurePosixPath as Path

INCLUDE = re.compile(r'^\s*#\s*include\s+"([^"]+)"', re.MULTILINE)

# It only forwards to a header that has moved, for users' policy files, and nothing here uses it.
FORWARDING_HEADERS = {"strategies/directions.h"}


def parts(source: Path, header: Path) -> tuple[Path, Path]:
    """The two folders at which the paths part. They are equal for files in one folder."""
    one, other = source.parent.parts, header.parent.parts
    shared = 0
    while shared < min(len(one), len(other)) and one[shared] == other[shared]:
        shared += 1
    return Path(*one[: shared + 1]), Path(*other[: shared + 1])


def includes(files: list[str]) -> Iterator[tuple[Path, Path]]:
    for name in files:
        if name not in FORWARDING_HEADERS:
            with open(name, encoding="utf-8") as file:
                for header in INCLUDE.findall(file.read()):
                    yield Path(name), Path(header)


def parent_of(user: Path, used: Path) -> Path:
    """The folder whose parts these two are."""
    return user if user == used.parent else used if used == user.parent else user.parent


def main(files: list[str]) -> int:
    graphs: dict[Path, dict[Path, dict[Path, str]]] = defaultdict(lambda: defaultdict(dict))
    failed = False
    for source, header in includes(files):
        if header.name == "internal.h" and header.parent not in source.parents:
            failed = True
            print(f"{source} includes {header}, which is private to its folder")
        user, used = parts(source, header)
        if user != used:
            graphs[parent_of(user, used)][user].setdefault(used, f"{source} includes {header}")

    for graph in graphs.values():
        while True:
            try:
                TopologicalSorter(graph).prepare()
                break
            except CycleError as error:
                cycle = error.args[1][::-1]
            failed = True
            print("folders include each other:", " -> ".join(f"{part}/" for part in cycle))
            for user, used in zip(cycle, cycle[1:]):
                print("   ", graph[user][used])
            del graph[cycle[-2]][cycle[-1]]
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

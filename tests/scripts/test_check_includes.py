import subprocess

import pytest

from support.programs import PROJECT


@pytest.fixture
def check(tmp_path):
    """Checks a tree in which each "FILE HEADER" is an include, and returns the printed lines."""
    def check_tree(*includes):
        for source, header in map(str.split, includes):
            (tmp_path / source).parent.mkdir(parents=True, exist_ok=True)
            with (tmp_path / source).open("a") as file:
                file.write(f'#include <stdio.h>\n#include "{header}"\n')
        files = sorted({include.split()[0] for include in includes})
        done = subprocess.run([PROJECT / "scripts/check_includes.py", *files], cwd=tmp_path,
                              capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (bool(done.stdout), "")
        return [line.strip() for line in done.stdout.splitlines()]

    return check_tree


def test_includes_that_point_one_way_pass(check):
    assert check("a/1.c b/1.h", "a/1.c c/1.h", "b/1.h c/1.h", "a/x/1.c a/y/1.h") == []


def test_files_of_one_folder_may_include_each_other(check):
    assert check("a/1.h a/2.h", "a/2.h a/1.h") == []


@pytest.mark.parametrize("includes", [
    ["a/1.c b/1.h", "b/2.c a/2.h"],
    ["a/1.c b/1.h", "b/2.c c/1.h", "c/2.c a/2.h"],
    ["a/x/1.c a/y/1.h", "a/y/2.c a/x/2.h"],
    ["a/1.c a/x/1.h", "a/x/2.c a/2.h"],
    ["a/x/1.c b/x/1.h", "b/y/2.c a/y/2.h"],
], ids=["two folders", "a ring", "subfolders", "a folder and its subfolder", "through subfolders"])
def test_a_cycle_fails_and_each_of_its_includes_is_named(check, includes):
    heading, *named = check(*includes, "d/1.c a/1.h")
    assert heading.startswith("folders include each other:")
    assert sorted(named) == sorted(include.replace(" ", " includes ") for include in includes)


def test_every_cycle_is_reported(check):
    lines = check("a/1.c b/1.h", "b/1.c a/1.h", "c/1.c d/1.h", "d/1.c c/1.h")
    assert sum(line.startswith("folders") for line in lines) == 2


def test_an_internal_header_is_for_its_own_folder_and_subfolders(check):
    assert check("a/1.c a/internal.h", "a/x/1.c a/internal.h", "b/1.c a/internal.h") == [
        "b/1.c includes a/internal.h, which is private to its folder"]

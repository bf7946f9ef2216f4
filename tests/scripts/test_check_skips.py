"""The check of skips: on logs, on what the real test runners print, and as .ci/run uses it."""
import os
import shutil
import subprocess

import pytest

from support.programs import BUILD, PROJECT

LIST = """
[outside files]
when = no data
reason = CAIRN_TEST_DATA is not set
tests = test_ndn::* tests/test_it.py::test_map

[sanitizers]
when = sanitized
reason = too slow*
tests = tests/test_it.py::test_speed*
"""
NO_MAP = "tests/test_it.py::test_map: CAIRN_TEST_DATA is not set"
SLOW = "tests/test_it.py::test_speed[2 workers]: too slow here"


def environment(data):
    others = {name: value for name, value in os.environ.items() if name != "CAIRN_TEST_DATA"}
    return others if data is None else {**others, "CAIRN_TEST_DATA": data}


def log_of(*skips):
    lines = [f"SKIPPED {skip}\n" for skip in skips]
    return "".join(lines) + f"Skipped {len(skips)}; the reasons are above.\n"


@pytest.fixture
def check(tmp_path):
    """Returns the complaints about a log, which are none if it passes."""
    def check_log(log, stage="test", data=None, listed=LIST):
        (tmp_path / "list").write_text(listed)
        (tmp_path / stage).write_text(log)
        done = subprocess.run([PROJECT / "scripts/check_skips.py", "list", stage], cwd=tmp_path,
                              env=environment(data), capture_output=True, text=True)
        return (done.stdout + done.stderr).splitlines() if done.returncode else []

    return check_log


@pytest.mark.parametrize("skip", ["tests/test_it.py::test_new: CAIRN_TEST_DATA is not set",
                                  "tests/test_it.py::test_map: for another reason"])
def test_both_the_test_and_its_reason_must_be_listed(check, skip):
    assert check(log_of(NO_MAP, skip)) == [f"test: unexpected skip of {skip}"]


def test_a_skip_for_want_of_data_is_expected_only_without_the_folder(check):
    assert check(log_of(NO_MAP)) == check(log_of(NO_MAP), data="") == []
    assert check(log_of(NO_MAP), data="/srv") == [f"test: unexpected skip of {NO_MAP}"]


def test_a_skip_for_the_sanitizers_is_expected_only_in_their_stage(check):
    assert check(log_of(SLOW), stage="sanitize") == []
    assert check(log_of(SLOW)) == [f"test: unexpected skip of {SLOW}"]


def test_a_skip_that_is_counted_but_not_named_fails(check):
    assert check("Skipped 2; the reasons are above.\n") == [
        "test: 2 skips were counted, but 0 were named"]


@pytest.mark.parametrize("old, new", [("no data", "sometimes"), ("reason", "because")])
def test_a_mistake_in_the_list_fails(check, old, new):
    assert "[outside files] needs" in check("", listed=LIST.replace(old, new))[0]


@pytest.fixture
def project(tmp_path):
    """The real runners round one C test and one Python test, both of which need the data folder."""
    root = tmp_path / "project"
    for folder in [".ci", "scripts", "tests", "build/tests"]:
        (root / folder).mkdir(parents=True)
    for file in [".ci/run", "scripts/check_skips.py", "tests/run", "tests/conftest.py"]:
        shutil.copy(PROJECT / file, root / file)
    (root / "tests/support").symlink_to(PROJECT / "tests/support")
    (root / "build/tests/test_ndn").symlink_to(BUILD / "tests/test_ndn")
    (root / "tests/test_it.py").write_text("def test_map(data):\n    assert data.is_dir()\n")
    (root / "scripts/install-packages").symlink_to(shutil.which("true"))
    (root / "Makefile").write_text("lint test-programs sanitize nics:\n\t@true\n"
                                   "test:\n\t@tests/run build\n")
    return root


def run_ci(project, listed, data):
    (project / "tests/expected_skips.ini").write_text(listed)
    one_test = {"CK_RUN_CASE": "link_packets_are_read_as_ndn_cxx_reads_them",
                "CAIRN_TEST_JOBS": "0", "MAKEFLAGS": ""}
    return subprocess.run([project / ".ci/run"], env={**environment(data), **one_test},
                          capture_output=True, text=True, timeout=120)


def test_ci_passes_on_expected_skips_and_takes_an_empty_variable_as_unset(project):
    done = run_ci(project, LIST, data="")
    assert done.returncode == 0, done.stdout
    assert "Skipped 2;" in done.stdout


def test_ci_fails_on_unexpected_skips_of_both_runners(project):
    done = run_ci(project, "", data=None)
    assert done.returncode == 1 and done.stdout.endswith("0 passed, 1 failed\n")
    assert f"unexpected skip of {NO_MAP}" in done.stdout
    assert "unexpected skip of test_ndn::link_packets_are_read" in done.stdout

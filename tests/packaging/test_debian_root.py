"""What scripts/debian-root refuses, before it makes or downloads anything."""
import os
import subprocess

import pytest

from support.programs import PROJECT


def refusal(roots, *words):
    done = subprocess.run([PROJECT / "scripts/debian-root", *words], capture_output=True, text=True,
                          env={**os.environ, "ROOTS": str(roots), "MIRROR": "file:///absent"})
    assert (done.returncode, roots.exists()) == (2, False)
    return done.stderr


@pytest.mark.parametrize("name", ["", "..", "a/b"])
def test_a_system_cannot_be_named_out_of_its_folder(tmp_path, name):
    assert "no name for a system" in refusal(tmp_path / "roots", name, "trixie", "build", "true")


def test_systems_cannot_be_kept_in_the_tree_that_is_copied_into_them():
    assert "outside the source tree" in refusal(PROJECT / "roots", "a", "trixie", "build", "true")


def test_a_missing_command_gets_the_usage(tmp_path):
    assert "usage:" in refusal(tmp_path / "roots", "trixie", "trixie", "build")

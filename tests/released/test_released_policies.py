"""Policy files that were written against a release's headers still compile."""
import subprocess

import pytest

from support.programs import PROJECT

STRICT = ["-std=gnu11", "-D_GNU_SOURCE", "-Wall", "-Wextra", "-Wno-unused-parameter", "-Werror"]


@pytest.mark.parametrize("kind", ["admission", "eviction", "search"])
def test_a_policy_file_compiles_without_a_warning(record, kind):
    done = subprocess.run(["cc", *STRICT, "-fsyntax-only", "-I", PROJECT,
                           record / f"policies/{kind}.c"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

import json
import os
import subprocess
from pathlib import Path

import pytest

from support import seeded


class Simulator:
    """Runs `cairn sim` in a scratch folder. Arguments are one string, then any that hold spaces."""

    def __init__(self, folder):
        self.folder = folder
        self.program = str(Path(os.environ.get("CAIRN_BUILD", "build")).resolve() / "cairn")
        self.env = {**os.environ, "XDG_CACHE_HOME": str(folder / "cache")}

    def start(self, words, *more):
        command = [self.program, "sim", *words.split(), *map(str, more)]
        return subprocess.Popen(command, cwd=self.folder, env=self.env, text=True,
                                stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                stderr=subprocess.PIPE)

    def run(self, words, *more, status=0, stdin=""):
        with self.start(words, *more) as process:
            out, self.stderr = process.communicate(stdin, timeout=120)
        assert process.returncode == status, self.stderr
        return out

    def __call__(self, words, *more, **options):
        return json.loads(self.run(words, *more, "--json", **options))

    def refusal(self, words, *more, **options):
        assert self.run(words, *more, status=2, **options) == ""
        return self.stderr.splitlines()[-1]

    def write(self, name, *lines):
        (self.folder / name).write_text("".join(f"{line}\n" for line in lines))

    def replay(self, words, *rows):
        """On the chain a-b-c, of 2 and 3 ms, with the origin at c."""
        self.write("chain", "a b 2", "b c 3")
        self.write("trace", *rows)
        return self(f"--topology chain --origin c --trace trace {words}")

    def replay_seeded(self, words):
        """On the map and trace for which Icarus's results are recorded."""
        return self(f"--origin {seeded.ORIGIN} --warmup {seeded.NETWORK_WARMUP} --sequential",
                    *words.split(), "--topology", seeded.write(self.folder, seeded.network_map),
                    "--trace", seeded.write(self.folder, seeded.network_trace))


@pytest.fixture
def sim(tmp_path):
    return Simulator(tmp_path)

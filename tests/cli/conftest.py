import json

import pytest
from support.programs import run


class Planner:
    """Runs `cairn` in a scratch folder. Arguments are one string."""

    def __init__(self, folder):
        self.folder = folder

    def run(self, words, **options):
        return run("cairn", *words.split(), cwd=self.folder, **options)

    def __call__(self, words):
        return json.loads(self.run(f"{words} --json").stdout)

    def refusal(self, words):
        done = self.run(words, status=2)
        assert done.stdout == ""
        return done.stderr.splitlines()[-1]

    def write(self, name, text):
        (self.folder / name).write_text(text)


@pytest.fixture
def planner(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return Planner(tmp_path)

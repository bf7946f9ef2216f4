"""Runs the programs without privileges."""
import os
import shutil

import pytest

from support.programs import BUILD, run


class Nobody:
    """The user nobody, with a home in `folder`. It has copies of the programs there, since it may
    have no way into the build folder."""

    ID = 65534

    def __init__(self, folder):
        if os.geteuid() != 0:
            pytest.skip("changing user needs root")
        self.home = folder / "nobody"
        self.home.mkdir()
        os.chown(self.home, self.ID, self.ID)
        folder.chmod(0o755)
        self.build, self.socket = self.home / "bin", self.home / "cairn/cairn.sock"
        self.build.mkdir()
        for program in ("cairn", "cairnd"):
            shutil.copy(BUILD / program, self.build)

    def under(self, *capabilities):
        granted = ",".join(["-all", *(f"+{name}" for name in capabilities)])
        return ["setpriv", f"--reuid={self.ID}", f"--regid={self.ID}", "--clear-groups",
                f"--inh-caps={granted}", f"--ambient-caps={granted}",
                "env", "--unset=CAIRN_SOCKET", f"XDG_RUNTIME_DIR={self.home}"]

    def run(self, program, *words, under=(), capabilities=(), **options):
        return run(self.build / program, *words, under=[*under, *self.under(*capabilities)],
                   cwd=self.home, **options)

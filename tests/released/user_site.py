"""What a user sets up. record.py runs a release in it, and the tests run today's build."""
import contextlib
import json
import os
import shutil
import tempfile
from pathlib import Path

from support import ndn
from support.peers import UdpPeer
from support.programs import BUILD, Router, run

DEMAND = "--topology tree:2:2 --zipf 0.7 --objects 25 --variety 0.6 --cache 3"
PLANNERS = ["racp", "cphr", "fin", "optimal"]
RATES = {"hit": 0.8, "miss": 0.2, "zipf": 0.4}  # in the baseline
CACHED = {f"/library/book/{page}": ndn.sized_data(f"/library/book/{page}", size)
          for page, size in enumerate([90, 130, 300, 700, 1400, 4000])}


class Site:
    """Programs run in `folder`, and all paths in its files are relative to that."""

    def __init__(self, folder, cleanup):
        self.folder, self.cleanup = folder, cleanup
        self.scratch = Path(tempfile.mkdtemp(prefix="cairn-"))
        cleanup.callback(shutil.rmtree, self.scratch)

    def load(self, file):
        return json.loads((self.folder / file).read_text())

    def cairn(self, words, *more):
        environment = {**os.environ, "XDG_CACHE_HOME": str(self.scratch)}
        done = run("cairn", *words.split(), *more, "--json", cwd=self.folder, env=environment)
        return json.loads(done.stdout)

    def peer(self, router=None):
        peer = UdpPeer(router and router.address())
        return self.cleanup.enter_context(contextlib.closing(peer))

    def _serve(self, words, socket, program):
        server = Router(self.folder, words, self.folder / socket, program=BUILD / program)
        self.cleanup.callback(server.stop)
        return server

    def router(self, **sections):
        """Runs router.json with more keys. Its faces lead to `self.origin` and `self.neighbour`."""
        self.origin, self.neighbour = self.peer(), self.peer()
        config = self.load("router.json")
        config["faces"] = [{"name": "origin", "remote": self.origin.uri},
                           {"name": "neighbour", "remote": self.neighbour.uri, "peer": True}]
        for section, keys in sections.items():
            config[section] = {**config.get(section, {}), **keys}
        (self.folder / "running.json").write_text(json.dumps(config))
        return self._serve(["-c", "running.json"], "router.sock", "cairnd")

    def controller(self, file="controller.json"):
        return self._serve(["control", "-c", file], "controller.sock", "cairn")

    def stand_in(self, rates):
        """A program for `cairn bench compare` to measure, which reports a rate for each traffic."""
        cases = "".join(f'*"--traffic {traffic}"*) rate={rate};; '
                        for traffic, rate in rates.items())
        program = self.scratch / "cairn"
        program.write_text(f'#!/bin/sh\ncase "$*" in {cases} esac\n'
                           'printf \'{"cases": [{"ratio_to_bare": %s}]}\' $rate\n')
        program.chmod(0o755)
        return program


def embed(router, place):
    """Makes a router the root or the leaf of a network of two, as `place` says."""
    ends = [(1, ""), (2, "0")]
    (own_id, own), (other_id, other) = ends if place == "root" else reversed(ends)
    router.call("policy.apply", version=1, epoch=1, router=own_id, embedding={
        "coordinate": own,
        "neighbours": [{"face": "neighbour", "router": other_id, "coordinate": other}]})

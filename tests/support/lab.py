"""A `cairn lab` with a name of its own."""
import contextlib
import json
import uuid

from support.programs import BUILD, Management, run


class Lab:
    def __init__(self, folder):
        self.folder, self.name = folder, f"test-{uuid.uuid4().hex[:8]}"

    def run(self, words, *more, **options):
        return run("cairn", "lab", *words.split(), *more, "--name", self.name,
                   **{"cwd": self.folder, **options})

    def __call__(self, words, *more, **options):
        return json.loads(self.run(words, *more, "--json", **options).stdout)

    def close(self):
        self.run("down")

    def routers(self):
        return {router["node"]: router for router in self("status")["routers"]}

    def under(self, node):
        """Put it before a command to run that in a router's namespace."""
        return [BUILD / "cairn", "lab", "exec", "--name", self.name, node, "--"]


def call(router, operation, **arguments):
    """`router` is a row of the lab's status."""
    with contextlib.closing(Management(router["socket"])) as management:
        reply = management.request(operation, **arguments)
    assert "result" in reply, reply
    return reply["result"]

"""Three routers and a controller, with files that `cairn gen serve` publishes behind the first."""
import random

from support.generator import ANY_PORT, cairn, uri_of

# The number of files, the bytes in each, and each router's cache.
ONE_LARGE_FILE = (1, 48_000_000, "32MiB")
EIGHT_FILES = (8, 2_000_000, "8MiB")


class Library:
    """`domain` and `background` are the fixtures, and `keys` go into the controller's file.
    `warm_up` is a number of earlier requests, for small objects."""

    def __init__(self, domain, background, shape, workers=1, warm_up=0, **keys):
        count, size, cache = shape
        self.ring = domain("abc", workers=workers, cache={"capacity": cache})
        self.file = self.ring.folder / "file"
        self.file.write_bytes(random.Random(1).randbytes(size))
        self.names = [f"file{number}" for number in range(count)]
        servers = [background(f"gen serve --listen {ANY_PORT} --name /{name}", self.file)
                   for name in self.names]
        for name, server in zip(self.names, servers):
            self.ring.routers["a"].call("face.add", name=name, remote=server.uri)
        origins = [{"prefix": f"/{name}", "node": "a", "face": name} for name in self.names]
        origins.append({"prefix": "/o", "node": "a", "face": "o"})
        self.controller = self.ring.control(origins=origins, **keys)
        self.controller.settle()
        if warm_up:
            self.ring.load(warm_up)
            self.controller.plan_now()

    def origin_interests(self):
        faces = self.ring.routers["a"].faces()
        return sum(faces[name]["interests_out"] for name in self.names)

    def read(self, at):
        """Fetches every file at each of these routers, and then has the controller plan. Returns
        the share of the segments that came from the origin."""
        before, segments = self.origin_interests(), 0
        copy = self.ring.folder / "copy"
        for router in at:
            for name in self.names:
                remote = uri_of(self.ring.routers[router])
                segments += cairn(f"gen fetch /{name} --remote {remote} --window 16 -o",
                                  copy)["segments"]
                assert copy.read_bytes() == self.file.read_bytes()
        share = (self.origin_interests() - before) / segments
        self.controller.plan_now()
        return share

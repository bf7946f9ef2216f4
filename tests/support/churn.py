"""Seeded changes to a router under traffic, for the stress test and the soak."""
import random

EVICTIONS = ["tenure", "sieve", "lru", "fifo", "lfu", "s3fifo", "lsb", "utility"]


class Churn:
    """Each step replaces something that workers read without a lock. `prefix` is the traffic's, and
    `face` leads to its producer; after `undo`, the router's faces and routes are as they were."""

    def __init__(self, call, prefix, face, seed, strategies):
        self.call, self.prefix, self.face, self.strategies = call, prefix, face, strategies
        self.dice, self.undoing, self.steps = random.Random(seed), {}, 0

    def toggle(self, key, change, undo):
        if key in self.undoing:
            self.undoing.pop(key)()
        else:
            change()
            self.undoing[key] = undo

    def route(self):
        route = {"prefix": self.dice.choice([self.prefix, *(f"/spare/{i}" for i in range(3))]),
                 "face": self.face}
        self.toggle(route["prefix"], lambda: self.call("route.add", **route),
                    lambda: self.call("route.remove", **route))

    def face_with_routes(self):
        """Enough routes that the FIB has to grow. No packet takes them."""
        def add():
            self.call("face.add", name="spare", remote="udp://127.0.0.77:9")
            self.call("route.load", routes=[{"prefix": f"/many/{self.steps}/{i}", "face": "spare"}
                                            for i in range(self.dice.randrange(1, 200))])

        self.toggle("face", add, lambda: self.call("face.remove", face="spare"))

    def strategy(self):
        self.toggle("strategy", lambda: self.call("policy.set", prefix=self.prefix,
                                                  strategy=self.dice.choice(self.strategies)),
                    lambda: self.call("policy.unset", prefix=self.prefix))

    def eviction(self):
        """Often while the last change is still under way."""
        self.call("policy.set", prefix="/", eviction=self.dice.choice(EVICTIONS))
        self.undoing["eviction"] = lambda: self.call("policy.unset", prefix="/")

    def cache(self):
        self.call(self.dice.choice(["cache.list", "cache.erase"]), prefix="/")

    def look(self):
        self.call(self.dice.choice(["status", "face.list", "route.list"]))

    def step(self):
        self.steps += 1
        changes = [self.route, self.face_with_routes, self.strategy, self.eviction, self.cache,
                   self.look]
        self.dice.choice(changes)()

    def undo(self):
        while self.undoing:
            self.undoing.popitem()[1]()

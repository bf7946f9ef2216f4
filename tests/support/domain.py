"""Routers in a ring with a controller, a client at each, and an origin for /o behind the first."""
import contextlib
import json
import random
import threading
from concurrent.futures import ThreadPoolExecutor

from support import nfd
from support.namespaces import Namespace
from support.peers import EtherPeer, StreamPeer, UdpPeer
from support.programs import BUILD, Router, wait_until

APPLICATIONS = {"listen": ["udp://127.0.0.1:0", "tcp://127.0.0.1:0"]}


class Controller(Router):
    """A `cairn control` that is ready."""

    def __init__(self, folder, config):
        path = folder / "controller.sock"
        self.folder = folder
        self.config = {"heartbeat": "20ms", "dead_after": "20s", **config,
                       "management": {"socket": str(path), **config.get("management", {})}}
        self.write()
        super().__init__(folder, ["control", "-c", "controller.yaml"], path,
                         program=BUILD / "cairn")

    def write(self, **keys):
        """Writes its file, with these keys changed. None removes a key."""
        self.config = {key: value for key, value in (self.config | keys).items()
                       if value is not None}
        (self.folder / "controller.yaml").write_text(json.dumps(self.config, indent=1))

    def reload(self, **keys):
        self.write(**keys)
        return self.json("control", "reload")

    def origins(self):
        """Their states, by prefix and router."""
        return {(row["prefix"], row["node"]): row["state"] for row in self.state()["origins"]}

    def state(self):
        return self.call("control.status")

    def settle(self, down=(), links_down=None):
        """Waits until just these routers are out of reach, and the others have the last epoch."""
        def settled():
            state = self.state()
            return (state["in_step"] and state["rounds"] + state["held"] + state["epoch"] > 0
                    and {row["node"] for row in state["routers"] if not row["up"]} == set(down)
                    and len(state["links_down"]) == (links_down or 2 * len(down)) and state)
        return wait_until(settled, "the controller to settle")

    def plan_now(self):
        """Runs two rounds, of which at least one starts after this call."""
        for _ in range(2):
            before = self.state()["rounds"]
            self.call("policy.resume")
            wait_until(lambda: self.state()["rounds"] > before, "a round")
        return wait_until(lambda: (state := self.state())["in_step"] and state, "the push")


class Origin(threading.Thread):
    """Answers every Interest, and counts them."""

    def __init__(self, peer):
        super().__init__(daemon=True)
        self.peer, self.count, self.open = peer, 0, True
        peer.socket.settimeout(0.1)
        self.start()

    def run(self):
        while self.open:
            with contextlib.suppress(OSError):
                interest = self.peer.receive()
                self.count += 1
                self.peer.answer(interest)

    def close(self):
        self.open = False
        self.join()


def mac(owner, port):
    return f"02:00:00:00:{ord(owner):02x}:{ord(port):02x}"


class Domain:
    """On loopback UDP; or with `wired`, each router in a namespace, on af_packet ports."""

    def __init__(self, start, keep, cleanup, folder, names="abcd", wired=False, **sections):
        self._start, self._keep, self._cleanup, self.folder = start, keep, cleanup, folder
        self.names, self.sections = names, sections
        self.links = [a + b for a, b in zip(names, names[1:] + names[0])]
        (folder / "map").write_text("".join(f"{a} {b} {1 + i}\n"
                                            for i, (a, b) in enumerate(self.links)))
        self.routers, self.clients, self.own = {}, {}, {}
        self.random = random.Random(1)
        (self._wire if wired else self._loop)()

    def neighbours(self, name):
        return [link.replace(name, "") for link in self.links if name in link]

    def _loop(self):
        self.origin = self._keep(Origin(self._keep(UdpPeer())))
        for name in self.names:
            self.own[name] = {}
            self.revive(name)
        uris = {name: router.status("listen.0") for name, router in self.routers.items()}
        for name, router in self.routers.items():
            faces = [{"name": far, "remote": uris[far], "peer": True}
                     for far in self.neighbours(name)]
            faces += [{"name": "o", "remote": self.origin.peer.uri}] * (name == self.names[0])
            for face in faces:
                router.call("face.add", **face)
            self.own[name] = {"listen": [uris[name]], "faces": faces}
            self.clients[name] = self._keep(UdpPeer(router.address()))

    def _wire(self):
        self.hosts = hosts = {name: self._keep(Namespace()) for name in self.names}
        first = self.names[0]
        for near, far in [*self.links, first + "o", *(name + "u" for name in self.names)]:
            hosts[near].cable(near + far, far + near, mac=mac(near, far))
            if far in hosts:
                hosts[near].ip(f"link set dev {far}{near} netns {hosts[far].name}")
                hosts[far].ip(*(f"link set dev {far}{near} {setting}" for setting in
                                (f"address {mac(far, near)}", "addrgenmode none", "up")))
        self.origin = self._keep(Origin(self._station("o", first)))
        for name in self.names:
            ends = [*self.neighbours(name), "u", *"o" * (name == first)]
            self.clients[name] = self._station("u", name)
            self.own[name] = {
                "under": hosts[name].under, "listen": [],
                "ports": [{"name": end, "device": f"net_af_packet{i},iface={name}{end}"}
                          for i, end in enumerate(ends)],
                "faces": [{"name": end, "port": end, "remote": f"ether://{mac(end, name)}",
                           "peer": end in hosts} for end in ends]}
            self.revive(name)

    def _station(self, name, router):
        with self.hosts[router].entered():
            return self._keep(EtherPeer(name + router, mac(name, router), mac(router, name)))

    def revive(self, name, **router):
        self.routers[name] = self._start(**{
            "cache": {"capacity": 10}, "pit": {"capacity": 4096},
            "cooperation": {"fetch_timeout": "10s"}, **self.sections, **self.own[name],
            "router": {"name": name, "state_dir": str(self.folder / f"{name}-state"), **router},
            "management": {"socket": str(self.folder / f"{name}.sock")}})
        return self.routers[name]

    def control(self, **keys):
        self.controller = Controller(self.folder, {
            "topology": "map", "sockets": "{node}.sock", "state_dir": "state", "interval": "1h",
            "origins": [{"prefix": "/o", "node": self.names[0], "face": "o"}], **keys})
        self._cleanup.callback(self.controller.stop)
        return self.controller

    def load(self, count, at=None, objects=40, first=0):
        """Each Interest is sent once, and must be answered. Returns the hit ratio."""
        before, at = self.origin.count, at or self.names
        weights = [(rank + 1) ** -0.5 for rank in range(objects)]
        for number in self.random.choices(range(first, first + objects), weights, k=count):
            self.clients[self.random.choice(at)].fetch(f"/o/{number}")
        return 1 - (self.origin.count - before) / count

    def next_hop(self, name):
        return self.routers[name].call("route.list")["routes"][0]["face"]

    def next_hops(self, name, prefix):
        """The faces of the controller's routes, the cheapest first."""
        routes = self.routers[name].call("policy.show").get("routes", [])
        return [route["face"] for route in routes if route["prefix"] == prefix]

    def application(self, name, *prefixes):
        """Connects to a router of a Domain with APPLICATIONS, and registers prefixes."""
        peer = self._keep(StreamPeer(self.routers[name].status("listen.1")))
        for prefix in prefixes:
            nfd.command(peer, "rib/register", name=prefix)
        return peer

    def close(self):
        """All at once: each takes a while to close its ports."""
        with ThreadPoolExecutor() as pool:
            list(pool.map(lambda router: router.stop(), self.routers.values()))

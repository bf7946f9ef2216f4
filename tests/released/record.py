"""Records what a release offers and writes, in a new folder beside this file. It needs root.

usage: CAIRN_BUILD=ITS_BUILD PYTHONPATH=tests python3 -m released.record tests/released/COMMIT
"""
import contextlib
import json
import re
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from released import names, wire
from released.user_site import CACHED, DEMAND, PLANNERS, RATES, Site, embed
from support.domain import Origin
from support.generator import Background
from support.lab import Lab
from support.programs import Router, wait_until

POLICY = {
    "version": 1, "epoch": 12, "reason": "to be read by later releases", "router": 4,
    "strategy": "racp", "seed": 99, "demand_by": "name", "half_life": "90s",
    "routes": [{"prefix": "/library", "face": "origin", "cost": 30},
               {"prefix": "/archive", "face": "neighbour", "cost": 40}],
    "routers": [{"face": "neighbour", "ids": [5, 6]}],
    "placed": ["/library/book/2"], "placed_share": 0.5,
    "directory": [{"router": 6, "objects": ["/archive/map"]}],
    "partitions": [{"prefix": "/archive", "caches": [5, 0], "own": [1]}],
    "embedding": {"coordinate": "0",
                  "neighbours": [{"face": "neighbour", "router": 5, "coordinate": ""}]},
}
CONTROL = {"version": 1, "topology": "pair.txt", "sockets": "{node}.sock", "interval": "1h",
           "management": {"socket": "controller.sock"}}

# What a user writes. Each file is JSON, which is also YAML.
GIVEN = {
    "policy.json": POLICY,
    "router.json": {
        "router": {"name": "kept", "key_file": "domain.key"}, "dpdk": {"hugepages": "off"},
        "listen": ["udp://127.0.0.1:0"], "management": {"socket": "router.sock"},
        "cache": {"capacity": 50, "eviction": "lru"}, "pit": {"capacity": 1024},
        "routes": [{"prefix": "/library", "face": "origin", "cost": 10}]},
    "controller.json": {
        **CONTROL, "strategy": "racp", "coordinated": 2, "state_dir": "controller-state",
        "origins": [{"prefix": "/library", "node": "router", "face": "origin"}]},
    "deployed-controller.json": {
        **CONTROL, "plan": "deployment.json", "topology": "line:4",
        "origins": [{"prefix": "/library", "node": "0"}]},
    "scenario.json": {
        "version": 1, "topology": "line:4", "origin": "0", "zipf": 0.7, "objects": 30,
        "requests": 250, "warmup": 50, "cache": 4, "eviction": "lru", "strategy": ["lce", "lcd"],
        "contents": True},
}

# In this order, each of them succeeds at a new router. PEER_URI stands for a peer's address.
REQUESTS = [
    ("face.add", {"name": "spare", "remote": "PEER_URI", "mtu": 1200}),
    ("face.down", {"face": "spare"}),
    ("face.up", {"face": "spare"}),
    ("route.add", {"prefix": "/a", "face": "spare", "cost": 3}),
    ("route.load", {"routes": [{"prefix": "/b", "face": "spare", "cost": 4}]}),
    ("route.list", {"prefix": "/b", "limit": 5}),
    ("route.remove", {"prefix": "/a", "face": "spare"}),
    ("face.remove", {"face": "spare"}),
    ("cache.set", {"limit": 20, "admit": "off", "serve": "on"}),
    ("cache.list", {"prefix": "/a"}),
    ("cache.erase", {"prefix": "/a"}),
    ("policy.set", {"prefix": "/a", "forwarding": "multicast", "strategy": "lcd"}),
    ("policy.list", {"prefix": "/a"}),
    ("policy.unset", {"prefix": "/a"}),
    ("policy.check", {"version": 1, "epoch": 1, "strategy": "mcd"}),
    ("policy.apply", {"version": 1, "epoch": 1, "strategy": "mcd"}),
    ("policy.apply", {"version": 1, "epoch": 2, "strategy": "cls"}),
    ("policy.diff", {"epoch": 1, "to": 2}),
    ("policy.rollback", {"epoch": 1}),
    ("policy.show", {"epoch": 2}),
    ("policy.history", {}),
    ("heartbeat", {}),
    ("demand", {}),
]


def save(site, file, document):
    (site.folder / file).write_text(json.dumps(document) + "\n")


def record_plans_and_results(site):
    for planner in PLANNERS:
        save(site, f"{planner}-plan.json", site.cairn(f"plan {planner} {DEMAND}"))
    site.cairn("plan deploy --topology line:4 --caches 2 --objects 10 --object-size 20kB "
               "--cache 80kB -o deployment.json")
    site.cairn("plan chunk --size 2kB --block 100 --read-shape 0.5 --chunks 3 -o chunking.json")
    site.cairn("sim scenario.json --jobs 1 --journal journal.jsonl -o results.json")
    save(site, "comparison.json", site.cairn("sim compare results.json"))
    site.cairn("bench baseline baseline.json", site.stand_in(RATES), "--rounds", "7")


def record_router_state(site):
    router = site.router(router={"state_dir": "router-state", "workers": 2})
    router.call("policy.apply", **POLICY)
    client = site.peer(router)
    for name, data in CACHED.items():
        client.fetch(name, site.origin, data)
    router.stop()


def record_management(site):
    router, uri = site.router(), site.peer().uri
    lines = ""
    for operation, arguments in REQUESTS:
        request = {"version": 1, "operation": operation, "arguments": arguments}
        reply = router.management.exchange(json.dumps(request).replace("PEER_URI", uri).encode())
        for address in ("local", "listener"):  # the kernel chooses their ports
            reply["result"].pop(address, None)
        lines += json.dumps({"request": request, "reply": reply}) + "\n"
    (site.folder / "management.jsonl").write_text(lines.replace(uri, "PEER_URI"))
    router.stop()


def record_decisions(site):
    near = site.router(cache={"capacity": 4})
    site.cleanup.callback(Origin(site.origin).close)
    (site.scratch / "far.json").write_text(json.dumps({
        "dpdk": {"hugepages": "off"}, "cache": {"capacity": 4}, "listen": [],
        "management": {"socket": str(site.folder / "neighbour.sock")},
        "faces": [{"name": "router", "remote": site.peer().uri, "peer": True}]}))
    far = Router(site.scratch, ["-c", "far.json"], site.folder / "neighbour.sock")
    site.cleanup.callback(far.stop)
    controller = site.controller()
    wait_until(lambda: near.status("policy.epoch"), "the first push")
    client = site.peer(near)
    for rank in range(1, 12):
        for _ in range(100 // rank):
            client.fetch(f"/library/{rank}")
    controller.call("policy.resume")
    wait_until(lambda: near.call("policy.show").get("placed"), "a placement")
    for server in (controller, near, far):
        server.stop()

    controller = site.controller()
    save(site, "decided.json", [
        {"epoch": row["epoch"], "router": node,
         "policy": controller.call("policy.show", epoch=row["epoch"], router=node)}
        for row in controller.call("policy.history")["epochs"] for node in ("router", "neighbour")])
    controller.stop()


def record_digest(site):
    router = site.router(router={"id": 2}, cache={"strategy": "nbsc"},
                         cooperation={"digest_interval": "1h", "digest_change": 0.001})
    client = site.peer(router)
    for name, data in CACHED.items():
        client.fetch(name, site.origin, data)
    frames = [site.neighbour.receive_frame()]
    while wire.digest_entries(frames[-1]) < len(CACHED):
        frames.append(site.neighbour.receive_frame())
    router.stop()
    return frames


def record_mobility(site):
    private = site.scratch / "phone.key"
    (site.folder / "producers").mkdir()
    subprocess.run(["openssl", "genpkey", "-algorithm", "ed25519", "-out", private], check=True)
    subprocess.run(["openssl", "pkey", "-in", private, "-pubout", "-out",
                    site.folder / "producers/phone.pem"], check=True)
    router = site.router(mobility={"keys": "producers"})
    embed(router, "leaf")
    outer, inner = site.peer(), site.peer(router)
    words = f"gen produce --prefix /greedy/phone --attach {outer.uri} --key"
    with contextlib.closing(Background(site.scratch, words, private)):
        request = outer.receive_frame()
        inner.send(request)
        outer.send(inner.receive_frame())
        update = outer.receive_frame()
        inner.send(update)
        notice = site.neighbour.receive_frame()
    router.stop()
    return {"request": request, "update": update, "notice": notice}


def record_lab(site):
    with contextlib.closing(Lab(site.scratch)) as lab:
        lab("up --topology line:3 --origin 2 --cache 7 --objects 20")
        shutil.copyfile(f"/run/cairn-lab/{lab.name}/lab.json", site.folder / "lab.json")


def record(site):
    for file, document in GIVEN.items():
        save(site, file, document)
    (site.folder / "pair.txt").write_text("router neighbour 2\n")
    (site.folder / "domain.key").write_text("no secret: only tests use this key\n")
    record_plans_and_results(site)
    record_router_state(site)
    record_management(site)
    record_decisions(site)
    record_lab(site)
    frames = {name: frame.hex() for name, frame in record_mobility(site).items()}
    save(site, "frames.json", {**frames, "digest": [frame.hex() for frame in record_digest(site)]})


def main(target):
    with contextlib.ExitStack() as cleanup:
        work = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="cairn-")))
        (work / "record").mkdir()
        record(Site(work / "record", cleanup))
        copy = Site(shutil.copytree(work / "record", work / "copy"), cleanup)
        names.write(work / "record/names.ini", copy)
        shutil.copytree(work / "record", target,
                        ignore=shutil.ignore_patterns("*.log", "*.sock*", "*lock", "running.json"))
    for file in filter(Path.is_file, target.rglob("*")):
        for local in (tempfile.gettempdir(), str(Path.cwd()), socket.gethostname()):
            if re.search(rf"(?<!\w){re.escape(local)}\b".encode(), file.read_bytes()):
                sys.exit(f"{file} holds '{local}', which belongs to this machine")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))

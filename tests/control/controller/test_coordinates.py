"""The controller's coordinates, on real routers."""
import json

from support.programs import run, wait_until


def test_names_go_where_the_plan_says_and_a_failure_brings_a_new_embedding(domain, udp):
    ring = domain()
    controller = ring.control(strategy="prefix-s", greedy_prefix="/at")
    controller.settle()
    names = [f"/o/{number}" for number in range(12)]
    plan = json.loads(run("cairn", "plan", "embed", "--topology", ring.folder / "map", "--json",
                          *(f"--locate={name}" for name in names)).stdout)

    def holders(name):
        return [node for node, router in ring.routers.items()
                if router.call("cache.list", prefix=name)["entries"]]

    for row in plan["located"]:
        for client in ring.clients.values():
            client.fetch(row["name"])
            # Data on its way to the holder may pass the client's router, and answer it first.
            wait_until(lambda: holders(row["name"]), "the Data to reach its holder")
        assert holders(row["name"]) == [row["node"]]
    assert ring.origin.count == len(names)

    lost = plan["root"]
    ring.routers.pop(lost).kill()
    controller.settle(down=lost)
    for node, router in ring.routers.items():
        producer = udp()
        router.call("face.add", name="app", remote=producer.uri)
        router.call("route.add", prefix="/at", face="app")
        steps = router.call("policy.show")["embedding"]["coordinate"].split(".")
        place = "%40" + ".".join(step.split(":")[0] for step in steps)
        for asker in ring.routers:
            ring.clients[asker].fetch(f"/at/{place}/{asker}", producer)

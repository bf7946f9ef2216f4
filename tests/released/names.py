"""The names that a build shows to users and their scripts, as {where they appear: names}."""
import configparser
import http.client
import re
import textwrap

from released.user_site import CACHED, DEMAND, PLANNERS
from support.programs import PATIENCE

# The keys of these objects are the user's nodes and names.
USER_KEYED = {"placement", "directories"}

SIMULATION = f"sim {DEMAND.replace('--variety 0.6', '')} --requests 200"
DOCUMENTS = {
    "version": "version",
    "commands": "commands",
    "topology": "topology tree:2:2",
    "sim": f"{SIMULATION} --strategy racp --contents --timing",
    "sim, a sweep": f"{SIMULATION} --strategy lce,nbsc --seeds 2 --jobs 1",
    "sim, mobile": f"{SIMULATION} --mobile 1 --moves 1",
    "plan coordination": f"plan coordination {DEMAND}",
    **{f"plan {planner}": f"plan {planner} {DEMAND}" for planner in PLANNERS},
    "plan deploy": "plan deploy --topology line:4 --caches 1 --objects 10",
    "plan chunk": "plan chunk --size 2kB --read-shape 0.5 --chunks 2",
    "plan embed": "plan embed --topology tree:2:2 --names 5",
}
ROUTER_COMMANDS = ["status", "face list", "route list", "cache list", "cache set", "policy list",
                   "policy show", "policy history", "policy demand", "reload"]
CONTROLLER_COMMANDS = ["control status", "policy show", "policy history"]


def json_paths(value, prefix=""):
    """Such as "cache.hits". The rows of a list have the list's own path."""
    if isinstance(value, list):
        for row in value:
            yield from json_paths(row, prefix)
    elif isinstance(value, dict):
        for key, member in value.items():
            yield prefix + key
            if key not in USER_KEYED:
                yield from json_paths(member, f"{prefix}{key}.")


def key_names(rows, prefix=""):
    for row in rows:
        yield prefix + row["key"]
        yield from (f"{prefix}{row['key']}={word}" for word in row["choices"])
        yield from key_names(row["keys"], f"{prefix}{row['key']}.")


def flag_names(rows):
    for row in rows:
        yield row["typed"]
        yield from (f"{row['typed']}={word}" for word in row["choices"])
        if row["letter"]:
            yield f"{row['typed']}/-{row['letter']}"


def of_usage(site):
    """Commands, flags and configuration keys, and the words that they take, such as policies."""
    listing = site.cairn("commands")
    names = {row["command"]: set(flag_names(row["flags"]))
             for row in [*listing["commands"], listing["daemon"]]}
    return {**names, "configuration": set(key_names(listing["configuration"]))}


def of_documents(site):
    return {title: set(json_paths(site.cairn(words)))
            for title, words in DOCUMENTS.items()}


def metric_names(port):
    """Each metric with its type, and with each of its labels."""
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)
    connection.request("GET", "/metrics")
    lines = connection.getresponse().read().decode().splitlines()
    connection.close()
    for line in lines:
        if line.startswith("# TYPE "):
            yield ":".join(line.split()[2:])
        elif not line.startswith("#"):
            metric, _, labels = line.partition("{")
            yield from (f"{metric}{{{label}}}" for label in re.findall(r'(\w+)="[^"]*"', labels))


def of_router(site):
    router = site.router(management={"metrics": "127.0.0.1:0"})
    router.call("policy.apply", **site.load("policy.json"))
    for name, wire in CACHED.items():
        site.peer(router).fetch(name, site.origin, wire)
    names = {words: set(json_paths(site.cairn(words, "--socket", router.path)))
             for words in ROUTER_COMMANDS}
    port = int(re.search(r":(\d+)/metrics", router.log)[1])
    names["metrics"] = set(metric_names(port))
    router.stop()
    return names


def of_controller(site):
    controller = site.controller()
    names = {words: set(json_paths(site.cairn(words, "--socket", controller.path)))
             for words in CONTROLLER_COMMANDS}
    controller.stop()
    return names


SOURCES = {"usage": of_usage, "document": of_documents, "router": of_router,
           "controller": of_controller}


def write(path, site):
    lines = []
    for source, list_names in SOURCES.items():
        lines.append(f"[{source}]")
        for place, names in list_names(site).items():
            lines.append(f"{place} =")
            lines += textwrap.wrap(" ".join(sorted(names)), 100, break_on_hyphens=False,
                                   initial_indent="    ", subsequent_indent="    ")
    path.write_text("".join(f"{line}\n" for line in lines))


def read(path, source):
    parser = configparser.ConfigParser(interpolation=None)
    parser.read_string(path.read_text())
    return {place: set(names.split()) for place, names in parser[source].items()}

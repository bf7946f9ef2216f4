"""What other programs gave for the inputs of support/seeded.py. Cairn computed none of it.

If an input changes, run those programs on it again as described here."""

INPUT_SHA256 = {
    "network_map": "a21d0ccd7007e3049813057524a52e3d55ca735d4f1d3a868f1ce2adf50fda04",
    "network_trace": "a1b96905709fed9efa23811b9cf6e21a08d01a8e5dd98a2ce8466f37292fdb01",
    "block_trace": "1b861c0cbbffecdabc43071a66936df8fd98778d35d2d9c68d80ecbeb02033df",
    "demand_table": "8280c2cc2052b3b027d011e9599dd7e4f4b7cb30d54126fd81902ccc1d350202",
}

# Icarus 0.8.1 (commit 49af6ea), with FNSS 0.9.1 and NetworkX 2.8.8: `exec_experiment` on
# network_map and network_trace. Each node is a router with a cache and a receiver of its own, and
# the one source hangs on ORIGIN. A link's weight is its delay, and a content's id is the number in
# its name. The first NETWORK_WARMUP requests are not logged. Hits are calls of a collector's
# `cache_hit`, and hops are calls of its `request_hop` for any link but a receiver's.
# Icarus calls "none" NO_CACHE, and "hash routing" HR_SYMM.
ICARUS = {  # (strategy, eviction, cache): (hits, hops)
    ("none", "lru", 40): (0, 61411),
    ("lce", "lru", 40): (3326, 46314),
    ("lce", "lru", 150): (5604, 35250),
    ("lce", "fifo", 40): (3270, 46968),
    ("lcd", "lru", 40): (4509, 39994),
    ("lcd", "lru", 150): (6365, 34064),
    ("lcd", "fifo", 150): (6338, 34197),
    ("hash routing", "lru", 40): (9396, 63124),
}

# libCacheSim at commit aa0fc40: the calls of a cache's `get` that returned true, for each line of
# block_trace as an object of size 1. The caches are LRU, FIFO, Sieve and S3FIFO with their default
# parameters. They start empty, and object metadata takes no room.
LIBCACHESIM_REQUESTS = 40764
LIBCACHESIM_SIZES = [200, 1000, 4000]
LIBCACHESIM_HITS = {
    "lru": [8888, 14337, 19259],
    "fifo": [8078, 12873, 18014],
    "sieve": [11457, 15112, 19291],
    "s3fifo": [12370, 15765, 21506],
}

# SciPy 1.10.1: the greatest sum that `linear_sum_assignment` finds in demand_table. The objects
# are ranked by their requests at all routers, and the first (cache - coordinated) are left out.
# Each of the next (routers * coordinated) is a row. Each router has `coordinated` equal columns,
# which hold its requests for those objects. No two objects tie at either end of that range.
SCIPY_ASSIGNMENT = {(80, 50): 1216550, (30, 10): 609450}  # (cache, coordinated): sum

# NetworkX 2.8.8 on network_map as a `Graph`: its nodes and edges, `number_connected_components`,
# and `average_shortest_path_length` without weights.
NETWORKX = {"nodes": 32, "links": 38, "components": 1, "mean_hops": 4.173387096774194}

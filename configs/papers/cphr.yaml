# CPHR against LRU on the path, on AT&T's map of cities with the egress at Los Angeles. A
# Mandelbrot-Zipf law stands in for the paper's trace of file sharing. It needs that map.
#   cairn sim configs/papers/cphr.yaml --topology AttMpls.graphml
version: 1
origin: LA03
demand_rule: gravity
zipf: 0.7
plateau: 20
objects: 100000
requests: 400000
warmup: 200000
strategy: [lce, cphr]
eviction: lru
cache: [100, 1000, 4000]
stretch: 20ms
served_ratio: 0.7

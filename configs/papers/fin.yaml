# Wang's thesis, 9.8: FIN against LRU, and against nearby search, which is nbsa within four hops.
# The thesis gives no size for its catalogue. It needs a map: Rocketfuel's Exodus.
#   cairn sim configs/papers/fin.yaml --topology exodus-3967.intra
version: 1
weibull: 0.513
objects: 20000
requests: 200000
warmup: 140000
rate: 10000
strategy: [lce, nbsa, fin]
eviction: lru
cache: 50
search_radius: 4
radius: 4
rounds: 20
interval: 4s

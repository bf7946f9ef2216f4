# Wang's thesis, 4.3: ALL, Cachedbit, NbSA and NbSC. It needs a map: Rocketfuel's Sprint or AT&T.
#   cairn sim configs/papers/neighbour-search.yaml --topology sprint-1239.intra
version: 1
origins: 20
zipf: 0.9
objects: 100000
requests: 400000
warmup: 250000
rate: 10000
strategy: [lce, cachedbit, nbsa, nbsc]
eviction: lru
cache: 128

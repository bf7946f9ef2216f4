# Wang's thesis, 8.5: LRU, Cachedbit and HECTIC on videos that viewers leave early. Each eviction
# policy runs with each admission policy; HECTIC is cachedbit with utility. It needs a map.
#   cairn sim configs/papers/hectic.yaml --topology sprint-1239.intra
version: 1
client_share: 30%
weibull: 0.513
objects: 20000
object_size: 5MB..15MB
segment_size: 2MB
read_shape: 1
requests: 100000
warmup: 60000
strategy: [lce, cachedbit]
eviction: [lru, utility]
cache: 20

# Xu et al., section VI: 96 routers whose caches together hold 10% and 50% of the content. Each
# strategy runs with both eviction policies; P-CLS is pcls with lfu, and its rivals use lru.
#   cairn sim configs/papers/pcls.yaml
version: 1
topology: barabasi-albert:96:2
origins: 4
origin_rule: random
zipf: [0.3, 0.9]
objects: 10000
requests: 50000
strategy: [lce, lcd, cls, pcls]
eviction: [lru, lfu]
cache: [10, 52]

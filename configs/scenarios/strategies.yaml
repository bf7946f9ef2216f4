# On-path strategies over a range of cache sizes, on a scale-free network, with clients at a
# quarter of its edge.
#   cairn sim configs/scenarios/strategies.yaml -o report.html
version: 1
topology: barabasi-albert:100:2
origins: 2
clients: edge
client_share: 25%
zipf: 0.8
objects: 10000
requests: 150000
warmup: 50000
strategy: [lce, lcd, mcd]
eviction: lru
cache: [25, 100, 400]
seeds: 5

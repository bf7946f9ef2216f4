# Which eviction policy follows a change of taste? Every 2,000 requests, ten objects take the top.
#   cairn sim configs/scenarios/shifting.yaml
version: 1
topology: tree:3:3
clients: edge
zipf: [0.7, 1.0]
plateau: 5
objects: 50000
shift_every: 2000
shift_by: 10
requests: 200000
warmup: 40000
eviction: [tenure, fifo, lru, lfu, sieve, s3fifo]
cache: 200
seeds: 3

# Videos in segments, which most viewers leave early, asked for in proportion to population.
#   cairn sim configs/scenarios/video.yaml --rows routers
version: 1
topology: ring.csv
origin: harbour
origin_delay: 20ms
demand_rule: gravity
population: ring-population.csv
weibull: 0.513
objects: 5000
object_size: 5MB..15MB
segment_size: 250kB
read_shape: 0.6
rate: 20
requests: 20000
warmup: 5000
cache: 1GB
router_cache: [harbour=4GB]
eviction: s3fifo

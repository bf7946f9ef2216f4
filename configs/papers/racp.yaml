# Li et al., VI-B: RACP against LRU and LFU, with the figures of Table V and gamma 5. A round trip
# to a peer takes 28.26 ms, and one to the origin 141.3 ms more. Its Zipf law stands in for the trace.
#   cairn sim configs/papers/racp.yaml
version: 1
topology: erdos-renyi:14:1
delay: 14.13ms
origin_delay: 70.65ms
zipf: 0.6966
objects: 729527
requests: 1748276
warmup: 874138
rate: 1000
strategy: [lce, racp]
eviction: [lru, lfu]
cache: [100, 1000]
gamma: 5

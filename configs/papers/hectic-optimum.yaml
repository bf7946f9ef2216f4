# Wang's thesis, 8.5: HECTIC on a tree of four levels, to set beside `cairn plan optimal`. Sizes are
# a thousandth of the thesis's. It needs the trace of chunks that scripts/papers.py writes.
#   cairn sim configs/papers/hectic-optimum.yaml --trace chunks.csv
version: 1
topology: tree:2:4
origin: 0
cache: 50kB
strategy: hectic
eviction: utility
warmup: 50000

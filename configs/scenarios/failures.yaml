# A lossy ring loses a link, then a router. Clients ask again, and the routes change.
#   cairn sim configs/scenarios/failures.yaml --rows links
version: 1
topology: ring.csv
origin: harbour
client: [mill, quarry, summit]
zipf: 0.9
requests: 60000
cache: 300
loss: 0.1%
fail_link: ["harbour:market@10s..20s"]
fail_router: ["bridge@30s..40s"]
reroute_delay: 200ms
timeout: 250ms

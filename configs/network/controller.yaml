# Three routers on one host, and the controller that routes them and shares their caches.
# Start `cairnd -c` with each of r1.yaml, r2.yaml and r3.yaml, and `cairn control -c` with this.
topology: triangle.txt
sockets: "{node}.sock"
origins:
  - {prefix: /cairn, node: r1, face: origin}
strategy: auto
interval: 10s
management:
  socket: controller.sock

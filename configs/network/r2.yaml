# A router of controller.yaml. It needs no routes: each face is named after its neighbour.
router: {name: r2}
cache: {capacity: 1000}
listen: ["udp://127.0.0.1:6372"]
faces:
  - {name: r1, remote: "udp://127.0.0.1:6371", peer: true}
  - {name: r3, remote: "udp://127.0.0.1:6373", peer: true}
management: {socket: r2.sock}

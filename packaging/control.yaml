# For cairn-control.service: copy this to /etc/cairn/control.yaml, describe your network, and run
# `sudo systemctl reload-or-restart cairn-control`. docs/reference/controller.md explains every key.

# One link a line, NODE NODE DELAY_MS; or any map that `cairn topology` reads.
topology: network.txt

routers:
  - {node: r1, socket: /run/cairn/cairn.sock}  # the router on this host
  - {node: r2, address: "192.0.2.2:9364"}      # another's management.listen

origins:
  - {prefix: /example, node: r1, face: upstream}

strategy: auto

# The service may write nowhere else.
state_dir: /var/lib/cairn-control

management:
  socket: /run/cairn-control/controller.sock
  group: cairn
  # From `cairn control keys`; make it the user cairn-control's.
  tls_file: controller.pem

# In place of NFD: unchanged applications and nfdc find the router at NFD's usual socket.
# That path needs root. Any other will do for applications that are told of it:
#   export NDN_CLIENT_TRANSPORT=unix:///tmp/ndn.sock
listen:
  - unix:///run/nfd/nfd.sock
  - tcp://127.0.0.1:6363  # 0.0.0.0 in these two lets other hosts in
  - udp://127.0.0.1:6363
cache:
  capacity: 512MiB
prefixes:
  - {prefix: /localhost, forwarding: multicast}
  - {prefix: /ndn/broadcast, forwarding: multicast}

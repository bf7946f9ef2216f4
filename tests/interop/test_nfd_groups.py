"""Cairn and NFD as members of NFD's multicast groups, on a bridge."""
import random
import re

import pytest

from support.groups import GROUPS, Bridge, group_face, wait_for_state
from support.programs import wait_until
from support.stock import Applications, need, start_nfd

FILM = random.Random(1).randbytes(100_000)


@pytest.mark.parametrize("version", [4, 6], ids=["IPv4", "IPv6"])
def test_files_cross_the_group_both_ways(start, keep, folder, cleanup, version):
    need("nfd", "nfdc", "ndnget", "ndnserve")
    bridge, socket = Bridge(keep), f"unix://{folder}/cairn.sock"
    router = start(under=bridge.host().under, listen=[socket], faces=[group_face(version)],
                   router={"udp_mtu": 1400},  # not for the group, where NFD would drop fragments
                   routes=[{"prefix": "/theirs", "face": "lan"}])
    wait_for_state(router, "up")
    ours = Applications(socket, folder, cleanup)
    theirs = start_nfd(bridge.host(), folder, cleanup, multicast=True)
    pattern = rf"faceid=(\d+) remote=udp{version}://\[?{GROUPS[version]}.*multi-access"
    assert re.search(pattern, ours.nfdc("face list"))
    group = wait_until(lambda: re.search(pattern, theirs.nfdc("face list")))
    theirs.nfdc(f"route add /ours {group[1]}")
    for name, server, client in [("/ours", ours, theirs), ("/theirs", theirs, ours)]:
        server.start("ndnserve", "-q", name, given=FILM)
        wait_until(lambda: name in server.nfdc("fib list"))
        assert client.run("ndnget", "-q", name) == FILM

"""NLSR with certificates, on three routers that are all Cairn, or mixed with NFD."""
import pytest

from support import nlsr
from support.programs import wait_until

CLIENT = "65"


@pytest.mark.parametrize("kinds, workers", [("cairn cairn cairn", 1), ("cairn nfd cairn", 2),
                                            ("nfd cairn nfd", 1)])
def test_nlsr_converges_advertises_and_routes_round_a_cut(start, keep, folder, cleanup, kinds,
                                                          workers):
    lab = nlsr.Triangle(kinds.split(), start, keep, folder, cleanup, workers)
    a, b = lab.hosts["a"], lab.hosts["b"]
    lab.converge()
    b.start("ndnpingserver", "/lab/b")
    wait_until(lambda: "/lab/b/ping" in b.nfdc("fib list"))
    a.run("ndnping", "-c", 1, "/lab/b")

    for host, other in ("ab", "bc"):
        lab.hosts[host].run("nlsrc", "advertise", f"/new/{host}")
        lab.wait_for(other, f"/new/{host}", [10, 20])
        face = lab.hosts[host].nfdc("face create udp://127.0.0.1:9").split()[1].removeprefix("id=")
        lab.hosts[host].nfdc(f"route add /client/{host} {face} origin {CLIENT}")
        lab.wait_for(other, f"/client/{host}", [10, 20])
        lab.hosts[host].nfdc(f"face destroy {face}")
        lab.wait_for(other, f"/client/{host}", [])

    lab.spaces["a"].ip("link set to-b down")
    lab.wait_for("a", "/lab/b", [20])
    a.run("ndnping", "-c", 1, "/lab/b")
    for router in lab.routers.values():
        assert not {"malformed", "bad_link_header", "local_field"} & set(router.drops())

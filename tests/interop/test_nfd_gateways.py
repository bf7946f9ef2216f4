"""Cairn and NFD as each other's gateway, and as neighbours that learn routes."""
import base64

import pytest

from support.namespaces import Namespace
from support.programs import wait_until
from support.stock import Applications, need, start_nfd

CAIRN, NFD = "10.0.0.1", "10.0.0.2"

VALIDATOR = """localhop_security {{
    rule {{ id command ; for interest
            checker {{ type customized ; sig-type ecdsa-sha256
                       key-locator {{ type name ; name /lab ; relation is-prefix-of }} }} }}
    rule {{ id chain ; for data ; checker {{ type hierarchical ; sig-type ecdsa-sha256 }} }}
    trust-anchor {{ type file ; file-name {anchor} }} }}"""


class Site:
    """Two hosts on a cable, and an office whose certificate for /lab is in `anchor`."""

    def __init__(self, start, namespace, keep, folder, cleanup):
        need("nfd", "nfdc", "ndnsec", "ndnping", "ndnpingserver")
        self.start, self.folder, self.cleanup = start, folder, cleanup
        self.here, self.there = namespace, keep(Namespace())
        self.here.ip(f"link add eth0 type veth peer name eth0 netns {self.there.name}")
        for space, address in ((self.here, CAIRN), (self.there, NFD)):
            space.ip(f"address add {address}/24 dev eth0", "link set eth0 up")
        self.office, self.anchor = Applications("unix:///nowhere", folder, cleanup), folder / "root"
        self.office.keep_keys()
        self.anchor.write_bytes(self.office.make_identity("/lab"))

    def certify(self, programs):
        programs.keep_keys()
        return programs.make_identity("/lab/alice", self.office, "/lab")

    def cairn(self, **sections):
        socket = f"unix://{self.folder}/cairn.sock"
        router = self.start(listen=["udp://0.0.0.0", socket], under=self.here.under, **sections)
        return router, Applications(socket, self.folder, self.cleanup)

    def nfd(self, **options):
        return start_nfd(self.there, self.folder, self.cleanup, **options)


@pytest.fixture
def site(start, namespace, keep, folder, cleanup):
    return Site(start, namespace, keep, folder, cleanup)


def test_nfd_propagates_a_prefix_to_cairn(site, udp):
    def prepare(programs):
        (programs.home / "alice").write_bytes(site.certify(programs))

    _, local = site.cairn(registration={"accept": [{"prefix": "/lab", "anchor": str(site.anchor)}]})
    host = site.nfd(rib="auto_prefix_propagate { cost 9 }", prepare=prepare)
    # NFD does not serve its own certificate.
    with site.there.entered():
        repository = udp()
    host.nfdc(f"face create {repository.uri}")
    host.nfdc(f"route add /lab/alice/KEY {repository.uri}")
    host.start("ndnpingserver", "/lab/alice")
    wait_until(lambda: host.nfdc("fib list").count("/lab/alice/") == 2)
    host.nfdc(f"face create udp://{CAIRN}")
    host.nfdc(f"route add /localhop/nfd udp://{CAIRN}")
    repository.answer(repository.receive(), base64.b64decode((host.home / "alice").read_text()))
    wait_until(lambda: "origin=client cost=9" in local.nfdc("status report"))
    local.run("ndnping", "-c", 1, "/lab/alice")


def test_cairn_propagates_a_prefix_to_nfd_with_a_key_from_ndnsec(site):
    owner = Applications("unix:///nowhere", site.folder, site.cleanup)
    (owner.home / "alice").write_bytes(site.certify(owner))
    key, = owner.home.glob("ndnsec-key-file/*.privkey")
    gateway = site.nfd(rib=VALIDATOR.format(anchor=site.anchor))
    row = {"prefix": "/lab/alice", "key": str(key), "certificate": str(owner.home / "alice")}
    router, local = site.cairn(registration={"propagate": [row]},
                               faces=[{"name": "gateway", "remote": f"udp://{NFD}"}],
                               routes=[{"prefix": "/localhop/nfd", "face": "gateway"}])
    local.start("ndnpingserver", "/lab/alice")
    router.wait_for("nfd.propagated", 1)
    wait_until(lambda: "/lab/alice" in gateway.nfdc("fib list"))
    gateway.run("ndnping", "-c", 1, "/lab/alice")


def test_each_learns_the_others_prefix(site):
    _, local = site.cairn(prefixes=[{"prefix": "/lab", "forwarding": "self-learning"}],
                          faces=[{"name": "nfd", "remote": f"udp://{NFD}"}])
    far = site.nfd(rib="prefix_announcement_validation { trust-anchor { type any } }")
    far.nfdc("strategy set /lab /localhost/nfd/strategy/self-learning")
    far.nfdc(f"face create udp://{CAIRN}")
    for producer, consumer, prefix in ((local, far, "/lab/cairn"), (far, local, "/lab/nfd")):
        producer.start("ndnpingserver", prefix)
        wait_until(lambda: prefix in producer.nfdc("fib list"))
        consumer.run("ndnping", "-c", 1, prefix)
        wait_until(lambda: f"{prefix}/ping routes=" in consumer.nfdc("status report"))
        assert "origin=prefixann cost=2048" in consumer.nfdc(f"route show {prefix}/ping")
        consumer.run("ndnping", "-c", 1, prefix)

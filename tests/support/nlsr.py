"""A triangle of hosts, each with a forwarder, NLSR and certificates under one trust anchor."""
import itertools
import re

from support.namespaces import Namespace
from support.programs import wait_until
from support.stock import Applications, boost_info, need, start_nfd

HOSTS = "abc"

# No route leads to a certificate at first, so NLSR must ask the face that the Data came from.
VALIDATOR = """
rule { id chain ; for data
       checker { type customized ; sig-type ecdsa-sha256
                 key-locator { type name ; name /lab ; relation is-prefix-of } } }
trust-anchor { type file ; file-name root.cert }
"""

CONFIG = """
general {{ network /lab ; site /site ; router /%C1.Router/{host} ; state-dir {home}/state
           sync-protocol psync }}
neighbors {{ hello-retries 1 ; hello-timeout 1 ; hello-interval 30 ; adj-lsa-build-interval 5
             {neighbours} }}
hyperbolic {{ state off ; radius 1 ; angle 1 }}
fib {{ max-faces-per-prefix 3 ; routing-calc-interval 1 }}
advertising {{ prefix /lab/{host} }}
security {{ validator {{ {validator} }}
            prefix-update-validator {{ trust-anchor {{ type any }} }}
            cert-to-publish root.cert ; cert-to-publish site.cert
            cert-to-publish operator.cert ; cert-to-publish router.cert }}
"""


def address(host, towards):
    """Each pair of hosts has a subnet."""
    subnet = HOSTS.index(host) + HOSTS.index(towards)
    return f"10.0.{subnet}.{HOSTS.index(host) + 1}"


class Triangle:
    """`kinds` says for each host whether it runs "cairn" or "nfd"."""

    def __init__(self, kinds, start, keep, folder, cleanup, workers=1):
        need("nlsr", "nlsrc", "ndnsec", "nfdc", "ndnping", "ndnpingserver")
        self.spaces = {host: keep(Namespace()) for host in HOSTS}
        for one, other in itertools.combinations(HOSTS, 2):
            self.spaces[one].ip(f"link add to-{other} type veth peer name to-{one} "
                                f"netns {self.spaces[other].name}")
        for host, other in itertools.permutations(HOSTS, 2):
            self.spaces[host].ip(f"address add {address(host, other)}/24 dev to-{other}",
                                 f"link set to-{other} up")
        self.hosts, self.routers = {}, {}
        for host, kind in zip(HOSTS, kinds):
            space = self.spaces[host]
            if kind == "nfd":
                self.hosts[host] = start_nfd(space, folder, cleanup, rib="readvertise_nlsr yes")
                continue
            socket = f"unix://{folder}/{host}.sock"
            self.routers[host] = start(listen=["udp://0.0.0.0", socket], under=space.under,
                                       registration={"nlsr": True}, workers=workers)
            self.hosts[host] = Applications(socket, folder, cleanup, space.under)
        self.certify(Applications("unix:///nowhere", folder, cleanup))
        self.logs = {host: self.start_nlsr(host) for host in HOSTS}

    def certify(self, office):
        office.keep_keys()
        chain = {"root": office.make_identity("/lab")}
        chain["site"] = office.make_identity("/lab/site", office, "/lab")
        chain["operator"] = office.make_identity("/lab/site/%C1.Operator/o", office, "/lab/site")
        for host, programs in self.hosts.items():
            programs.keep_keys()
            chain["router"] = programs.make_identity(f"/lab/site/%C1.Router/{host}", office,
                                                     "/lab/site/%C1.Operator/o")
            for role, certificate in chain.items():
                (programs.home / f"{role}.cert").write_bytes(certificate)

    def start_nlsr(self, host):
        programs, neighbours = self.hosts[host], ""
        for other in HOSTS.replace(host, ""):
            uri = f"udp4://{address(other, host)}:6363"
            programs.nfdc(f"face create {uri} persistency permanent")
            neighbours += (f"neighbor {{ name /lab/site/%C1.Router/{other} ; face-uri {uri}\n"
                           "link-cost 10 }\n")
        (programs.home / "state").mkdir()
        (programs.home / "nlsr.conf").write_text(boost_info(CONFIG.format(
            host=host, home=programs.home, neighbours=neighbours, validator=VALIDATOR)))
        return programs.start("nlsr", "-f", programs.home / "nlsr.conf")

    def costs(self, host, prefix):
        """Of the routes that NLSR has given a host for a prefix."""
        report = self.hosts[host].nfdc("status report")
        routes = re.search(rf"^  {re.escape(prefix)} routes=(.*)", report, re.MULTILINE)
        return sorted(map(int, re.findall(r"origin=nlsr cost=(\d+)", routes[1] if routes else "")))

    def wait_for(self, host, prefix, costs):
        wait_until(lambda: self.costs(host, prefix) == costs, f"{prefix} at {host}", times=3)

    def converge(self):
        for host, other in itertools.permutations(HOSTS, 2):
            self.wait_for(host, f"/lab/{other}", [10, 20])

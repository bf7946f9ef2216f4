"""A guest as an operator finds a server: some of it prepared and some not, with `sudo` and `apt`
to put that right."""
import contextlib
import json
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

from support import ndn
from support.guest.guest import DRIVERS, Guest, GuestRouter
from support.peers import EtherPeer

MODULES = {"igb": "igb", "e1000e": "e1000e", "e1000": "e1000", "vmxnet3": "vmxnet3",
           "virtio": "virtio-pci"}
CONSUMER, PRODUCER = "02:00:00:00:00:02", "02:00:00:00:00:03"

SUDO = '#!/bin/sh\nexec /opt/as-root --reuid=0 --regid=0 --clear-groups "$@"\n'
# It knows the drivers' packages by the names that the host's dpkg has for them.
APT = '#!/bin/sh\n[ "$1" = install ] && cp -a "/opt/packages/$2"/* /opt/drivers\n'


@dataclass(frozen=True)
class Setup:
    ports: tuple  # places in guest.ports; the first is the consumer's, the last the producer's
    bound: tuple  # (place, module) for the ports that have a driver; "kernel" is the NIC's own
    pages: tuple = (0, 0)  # on each node
    user: str = None
    memlock: int = 8  # MiB
    cores: tuple = ()
    mtu: int = 1500
    cache: str = "16MiB"
    hugepages: str = "auto"
    installed: bool = True  # DPDK's drivers for NICs


def package_of(driver):
    library = max(Path("/usr/lib/x86_64-linux-gnu").glob(f"dpdk/pmds-*/librte_{driver}.so.*.*"))
    owner = subprocess.run(["dpkg", "-S", library], capture_output=True, text=True, check=True)
    return owner.stdout.split(":")[0]


def commands_in(finding):
    """Those of its mend that need no reboot."""
    mend = finding["mend"] or ""
    return [] if "reboot" in mend else [c for c in re.findall("`([^`]*)`", mend) if "sudo " in c]


class Site:
    """Commands run as the set-up's user, in a shell that has the limits given to it so far."""

    def __init__(self, cards, **options):
        self.guest = guest = Guest(cards, **options)
        self.nodes = options.get("nodes", 1)
        self.setup = self.shell = self.config = self.socket = None
        try:
            guest.write("/opt/bin/sudo", SUDO)
            guest.write("/opt/bin/apt", APT)
            lines = ["set -e; PATH=/boot", "chmod 755 /opt/bin/apt",
                     "cp /usr/bin/setpriv /opt/as-root; chmod 4755 /opt/as-root"]
            for driver in (driver for driver in DRIVERS if driver.startswith("net_")):
                folder = f"/opt/packages/{package_of(driver)}"
                lines.append(f"mkdir -p {folder}; cp -a /opt/drivers/librte_{driver}.so* {folder}")
            guest.run("\n".join(lines))
        except BaseException:
            guest.close()
            raise

    def close(self):
        self.guest.close()

    def _bind(self, port, module):
        device = f"/sys/bus/pci/devices/{port.address}"
        module = MODULES[port.model] if module == "kernel" else module
        yield f"[ ! -e {device}/driver ] || echo {port.address} >{device}/driver/unbind"
        yield f"echo {module or 'none'} >{device}/driver_override"
        if module:
            yield f"[ -d /sys/bus/pci/drivers/{module} ] || /usr/sbin/modprobe {module}"
            yield f"[ -e {device}/driver ] || echo {port.address} >/sys/bus/pci/drivers_probe"

    def arrange(self, setup, **sections):
        guest, modules = self.guest, dict(setup.bound)
        lines = ["set -e; PATH=/boot", "rm -f /opt/drivers/librte_net_*"]
        lines += [line for port in guest.ports for line in self._bind(port, None)]
        lines += [line for place, module in modules.items()
                  for line in self._bind(guest.ports[place], module)]
        lines += ["cp -a /opt/packages/*/* /opt/drivers"] * setup.installed
        guest.run("\n".join(lines))
        for node in range(self.nodes):
            guest.reserve_hugepages(setup.pages[node], node)

        self.setup = setup
        self.shell = [f"sudo prlimit --pid $$ --memlock={setup.memlock << 20}"]
        last = len(setup.ports) - 1
        self.config, self.socket = guest.configure(
            setup.user, router={"cores": setup.cores} if setup.cores else {},
            cache={"capacity": setup.cache},
            ports=[{"name": f"p{number}", "device": guest.ports[place].address, "mtu": setup.mtu}
                   for number, place in enumerate(setup.ports)],
            faces=[{"name": "down", "port": "p0", "remote": f"ether://{CONSUMER}"},
                   {"name": "up", "port": f"p{last}", "remote": f"ether://{PRODUCER}"}],
            routes=[{"prefix": "/", "face": "up"}],
            **{"dpdk": {"hugepages": setup.hugepages}, **sections})

    def _in_shell(self, command):
        return "\n".join(["set -e", *self.shell, command])

    def run(self, command, status=0):
        return self.guest.run(self._in_shell(command), self.setup.user, status)

    def doctor(self):
        """The findings that are not ok."""
        done = self.run(f"cairn doctor -c {self.config} --json", status=None)
        assert done.stdout, done.stderr
        report = json.loads(done.stdout)
        assert done.returncode == bool(report["problems"])
        return [row for row in report["findings"] if row["verdict"] != "ok"]

    def follow(self, findings):
        """Runs the commands of the mends, as they are printed."""
        commands = dict.fromkeys(command for row in findings for command in commands_in(row))
        self.shell += [command for command in commands if "$$" in command]
        self.run("\n".join(command for command in commands if "$$" not in command))

    def refusal(self):
        return self.run(f"exec timeout 240 cairnd -c {self.config}", status=1).stderr

    def forward(self):
        """Starts the router, gets Data through it and then from its cache, and returns its log."""
        setup, ports = self.setup, self.guest.ports
        with contextlib.ExitStack() as stack:
            def keep(thing):
                return stack.enter_context(contextlib.closing(thing))

            router = keep(GuestRouter(self.guest, self._in_shell(f"exec cairnd -c {self.config}"),
                                      self.socket, setup.user))
            for number in range(len(setup.ports)):
                router.wait_for(f"ports.{number}.up", True)
            with self.guest.namespace.entered():
                consumer, producer = (
                    keep(EtherPeer(ports[place].tap, mac, ports[place].mac))
                    for place, mac in [(setup.ports[0], CONSUMER), (setup.ports[-1], PRODUCER)])

            def make(name):
                return ndn.sized_data(name, 1000 if setup.mtu == 1500 else 6000)

            names = [f"/site/{number}" for number in range(48)]
            consumer.fetch_all(names, producer, make, window=4)
            consumer.fetch_all(names, None, make, window=4)
            assert router.status("cache.hits") == len(names)
            return router.log

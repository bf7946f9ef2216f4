"""The guest's hardware, as QEMU's command line."""
import os
from dataclasses import dataclass
from pathlib import Path

from support.programs import PROJECT

# What scripts/prepare-guest fills. Several work trees can share one.
CACHE = Path(os.environ.get("CAIRN_GUEST", PROJECT / "build-guest")).resolve()

MODELS = {
    "igb": "igb",
    "e1000e": "e1000e",
    "e1000": "e1000",
    "vmxnet3": "vmxnet3",
    "virtio": "virtio-net-pci,disable-legacy=on,mq=on,rss=on,vectors=10",
}
VIRTIO_QUEUES = 4
SECOND_NODE_BUS = 0x80


@dataclass(frozen=True)
class Card:
    """A NIC in a slot of its own. Its ports are PCI functions, which share an IOMMU group except
    on an igb."""
    model: str
    ports: int = 1
    node: int = 0


@dataclass(frozen=True)
class Port:
    """Its cable ends at the interface `tap` of the guest's namespace."""
    model: str
    address: str
    mac: str
    tap: str
    node: int


@dataclass
class Machine:
    """With two nodes, each has half of the cores and of the memory."""
    cards: list
    iommu: bool = True
    nodes: int = 1
    cores: int = 4
    megabytes: int = 3072
    kernel_line: str = ""

    def __post_init__(self):
        self.ports, self._slots = [], []
        buses = [0, SECOND_NODE_BUS]
        for slot, card in enumerate(self.cards):
            buses[card.node] += 1
            self._slots.append(f"pcie-root-port,id=slot{slot},chassis={slot + 1},"
                               f"bus={'node1' if card.node else 'pcie.0'},addr={slot + 8:x}")
            for function in range(card.ports):
                number = len(self.ports)
                port = Port(card.model, f"0000:{buses[card.node]:02x}:00.{function}",
                            f"52:54:00:00:{number:02x}:01", f"tap{number}", card.node)
                self.ports.append(port)
                self._slots.append(
                    f"{MODELS[card.model]},id=nic-{port.tap},netdev={port.tap},mac={port.mac},"
                    f"bus=slot{slot},addr=0.{function},multifunction=on,romfile="
                    + ",iommu_platform=on" * (card.model == "virtio" and self.iommu))

    def _board(self):
        # With a thread for each core, QEMU sometimes hangs in the boot.
        yield from ("-M q35 -accel tcg,thread=single -cpu max,la57=off,x2apic=off -nodefaults "
                    f"-display none -no-reboot -m {self.megabytes} "
                    f"-smp {self.cores},sockets={self.nodes}").split()
        if self.iommu:
            yield from ("-device", "intel-iommu,intremap=on,aw-bits=48")
        if self.nodes == 1:
            return
        half = self.cores // 2
        for node in range(2):
            first = node * half
            yield from ("-object", f"memory-backend-ram,id=ram{node},size={self.megabytes // 2}M",
                        "-numa", f"node,memdev=ram{node},cpus={first}-{first + half - 1}")
        yield from ("-device", f"pxb-pcie,id=node1,bus=pcie.0,bus_nr={SECOND_NODE_BUS},numa_node=1")

    def _network(self):
        for port in self.ports:
            kind = f"queues={VIRTIO_QUEUES}" if port.model == "virtio" else "vnet_hdr=off"
            yield from ("-netdev",
                        f"tap,id={port.tap},ifname={port.tap},script=no,downscript=no,{kind}")
        for device in self._slots:
            yield from ("-device", device)

    def command(self, folder):
        """`folder` is the guest's /host, and gets the console's log and two sockets."""
        root = CACHE / "emulator"
        # An igb's second port is found only without ARI, and its virtual functions only with it.
        line = ("console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests "
                + "pci=noari " * any(card.ports > 1 for card in self.cards)
                + "intel_iommu=on iommu=pt " * self.iommu + self.kernel_line)
        shares = {"usr": "/usr", "alternatives": "/etc/alternatives", "host": folder,
                  "modules": CACHE / "kernel/lib/modules"}
        libraries = "lib/x86_64-linux-gnu"
        words = ["env", f"LD_LIBRARY_PATH={root}/usr/{libraries}:{root}/{libraries}",
                 f"QEMU_MODULE_DIR={root}/usr/{libraries}/qemu",
                 root / "usr/bin/qemu-system-x86_64",
                 "-L", root / "usr/share/qemu", "-L", root / "usr/share/seabios", *self._board(),
                 "-kernel", CACHE / "kernel/vmlinuz", "-initrd", CACHE / "initramfs",
                 "-append", line, "-serial", f"file:{folder}/console",
                 "-qmp", f"unix:{folder}/monitor",
                 "-chardev", f"socket,id=agent,path={folder}/agent",
                 "-device", "virtio-serial-pci,id=serial,bus=pcie.0",
                 "-device", "virtserialport,chardev=agent,nr=1"]
        for tag, path in shares.items():
            words += ["-fsdev", f"local,id={tag},path={path},security_model=none,readonly=on,"
                      "multidevs=remap",
                      "-device", f"virtio-9p-pci,fsdev={tag},mount_tag={tag},bus=pcie.0"]
        return [*words, *self._network()]

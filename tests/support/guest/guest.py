"""Boots the guest, and runs commands and routers in it."""
import contextlib
import json
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

from support.guest.machine import CACHE, Machine
from support.namespaces import Namespace
from support.programs import BUILD, PATIENCE, PROJECT, Router, body_of

USER = "user"  # an ordinary one, whose home is /home/user
DRIVERS = ("bus_pci", "bus_vdev", "mempool_ring", "net_e1000", "net_virtio", "net_vmxnet3")
SLOW = 10 * PATIENCE  # for a boot or a command; only a failure takes it


class Process:
    """A shell command in the guest. `returncode`, `stdout` and `stderr` are as of the last look."""

    def __init__(self, guest, command, user):
        self.guest, self.command = guest, command
        self.number = guest.ask("start", command, user)
        self.returncode, self.stdout, self.stderr = None, "", ""

    def look(self, seconds=0):
        self.returncode, self.stdout, self.stderr = self.guest.ask("look", self.number, seconds)
        return self

    def says(self, text):
        """Waits for this in its log, or for its end. Returns whether it was said."""
        for _ in range(int(4 * SLOW)):
            if text in self.look(0.25).stderr or self.returncode is not None:
                break
        return text in self.stderr

    def signal(self, how):
        self.guest.ask("send_signal", self.number, int(how))

    def finish(self, status=0, how=None):
        """Waits for its end, after the signal `how`, and checks the status unless that is None."""
        if how:
            self.signal(how)
        self.look(SLOW)
        assert self.returncode is not None and status in (None, self.returncode), (
            f"`{self.command}` gave {self.returncode}\n{self.stdout}\n{self.stderr}")
        return self

    def close(self):
        self.finish(None, signal.SIGKILL)


class GuestRouter(Router):
    """A `cairnd` in the guest that is ready. `command` starts it, with `exec` before its name."""

    def __init__(self, guest, command, path, user=None):
        self.guest, self.path, self.user = guest, path, user
        self.process = guest.start(command, user)
        if not self.process.says(" is ready"):
            self.kill()
            raise AssertionError(f"cairnd did not start:\n{self.log}")

    @property
    def log(self):
        return self.process.look().stderr

    def call(self, operation, **arguments):
        request = {"version": 1, "operation": operation, "arguments": arguments}
        reply = json.loads(self.guest.ask("exchange", self.path, json.dumps(request)))
        assert "result" in reply, reply
        return reply["result"]

    def cairn(self, *words, **options):
        return self.guest.run(f"cairn {' '.join(words)} --socket {self.path}", self.user, **options)

    @contextlib.contextmanager
    def paused(self):
        self.process.signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.signal(signal.SIGCONT)

    def kill(self):
        self.process.close()

    def stop(self, how=signal.SIGTERM):
        if self.process.returncode is None:
            self.process.finish(0, how)

    close = stop


class Guest:
    """`options` are those of Machine. DPDK sees only `drivers`, as copies in /opt/drivers."""

    def __init__(self, cards, *, drivers=DRIVERS, **options):
        machine = Machine(cards, **options)
        self.ports = machine.ports
        with contextlib.ExitStack() as stack:
            self.namespace = stack.enter_context(contextlib.closing(Namespace()))
            subprocess.run([PROJECT / "scripts/prepare-guest", CACHE], check=True)
            self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cairn-")))
            lay_out_files(self.folder / "root", drivers)
            self._boot(machine, stack)
            self._stack = stack.pop_all()

    def _boot(self, machine, stack):
        listeners = [stack.enter_context(socket.create_server(str(self.folder / name),
                                                              family=socket.AF_UNIX))
                     for name in ("monitor", "agent")]
        log = stack.enter_context((self.folder / "emulator").open("w"))
        # It ends with the tests, even if they are killed.
        emulator = subprocess.Popen([*self.namespace.under, "setpriv", "--pdeathsig=KILL",
                                     *machine.command(self.folder)],
                                    stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        stack.callback(emulator.wait)
        stack.callback(emulator.kill)
        self._monitor, self._agent = (stack.enter_context(self._accept(listener))
                                      for listener in listeners)
        self._reply(self._monitor)
        self.monitor("qmp_capabilities")
        self.namespace.ip(*(f"link set {port.tap} {setting}" for port in self.ports
                            for setting in ("addrgenmode none", "mtu 9000 txqueuelen 4096", "up")))
        self._reply(self._agent)

    def _accept(self, listener):
        listener.settimeout(PATIENCE)
        try:
            connection, _ = listener.accept()
        except TimeoutError:
            raise AssertionError(f"QEMU did not start:\n{self.console}") from None
        with connection:
            connection.settimeout(SLOW + PATIENCE)
            return connection.makefile("rw")

    def _reply(self, lines):
        try:
            return json.loads(lines.readline())
        except (OSError, ValueError):
            raise AssertionError(f"the guest does not answer:\n{self.console}") from None

    def close(self):
        self._stack.close()

    @property
    def console(self):
        """What QEMU and the kernel have said."""
        return "".join(path.read_text(errors="replace")[-4000:] for name in ("emulator", "console")
                       for path in self.folder.glob(name))

    def ask(self, *call):
        """Calls a function of agent.py."""
        print(json.dumps(call), file=self._agent, flush=True)
        reply = self._reply(self._agent)
        assert "result" in reply, reply["error"]
        return reply["result"]

    def monitor(self, command, **arguments):
        """A command of QEMU's machine protocol."""
        print(json.dumps({"execute": command, "arguments": arguments}), file=self._monitor,
              flush=True)
        while "event" in (reply := self._reply(self._monitor)):
            pass
        assert "return" in reply, reply
        return reply["return"]

    def read(self, path):
        return self.ask("read", path)

    def write(self, path, text):
        self.ask("write", path, text)

    def start(self, command, user=None):
        """A shell command, as root or as USER. For root, `sudo` runs what follows it."""
        return Process(self, command, user)

    def run(self, command, user=None, status=0):
        return self.start(command, user).finish(status)

    def json(self, command, **options):
        return body_of(self.run(f"{command} --json", **options).stdout)

    def configure(self, user=None, **sections):
        """Writes a router's configuration. Returns its path, and that of its management socket."""
        home = f"/home/{user}" if user else "/root"
        config = {"listen": [], "management": {"socket": f"{home}/cairn.sock"}, **sections}
        self.write(f"{home}/cairn.yaml", json.dumps(config, indent=1))
        return f"{home}/cairn.yaml", config["management"]["socket"]

    def router(self, user=None, before="", **sections):
        """Starts one from configuration sections, after the shell commands `before`."""
        config, path = self.configure(user, **sections)
        return GuestRouter(self, f"{before}\nexec cairnd -c {config}", path, user)

    def ports_of(self, model):
        return [port for port in self.ports if port.model == model]

    def reserve_hugepages(self, pages, node=0):
        """Of 2 MiB each."""
        path = f"/sys/devices/system/node/node{node}/hugepages/hugepages-2048kB/nr_hugepages"
        self.write(path, str(pages))
        assert int(self.read(path)) == pages

    def bind(self, *ports, driver="vfio-pci"):
        """Gives ports to a kernel module, or with `driver=None` to none."""
        if driver:
            self.run(f"modprobe {driver}")
        for port in ports:
            device = f"/sys/bus/pci/devices/{port.address}"
            self.run(f"[ ! -e {device}/driver ] || echo {port.address} >{device}/driver/unbind\n"
                     f"echo {driver or ''} >{device}/driver_override")
            if driver:
                self.write("/sys/bus/pci/drivers_probe", port.address)

    def set_link(self, port, up):
        self.monitor("set_link", name=f"nic-{port.tap}", up=up)


def lay_out_files(root, drivers):
    """What the guest copies over its own root."""
    for folder in ("etc", "opt/bin", "opt/drivers", f"home/{USER}"):
        (root / folder).mkdir(parents=True)
    for program in ("cairn", "cairnd"):
        shutil.copy(BUILD / program, root / "opt/bin")
    shutil.copy(Path(__file__).with_name("agent.py"), root / "opt")
    shutil.copy("/etc/ld.so.cache", root / "etc")
    (root / "etc/passwd").write_text("root:x:0:0::/root:/bin/sh\n"
                                     f"{USER}:x:1000:1000::/home/{USER}:/bin/sh\n")
    (root / "etc/group").write_text(f"root:x:0:\n{USER}:x:1000:\n")
    shutil.chown(root / "home" / USER, 1000, 1000)
    (root / "opt/bin/sudo").write_text('#!/bin/sh\nexec "$@"\n')
    (root / "opt/bin/sudo").chmod(0o755)
    for driver in drivers:
        library = max(Path("/usr/lib/x86_64-linux-gnu").glob(f"dpdk/pmds-*/librte_{driver}.so.*.*"))
        shutil.copy(library, root / "opt/drivers")
        for link in library.parent.glob(f"librte_{driver}.so*"):
            if link != library:
                (root / "opt/drivers" / link.name).symlink_to(library.name)

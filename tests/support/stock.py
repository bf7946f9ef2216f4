"""Runs other people's NDN programs, each against a socket of the test's own."""
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from support.programs import PATIENCE, wait_until

NFD_CONFIG = """
log {{ default_level WARN }}
face_system {{
    unix {{ path {socket} }}
    tcp {{ listen yes ; port 6363 }}
    udp {{ listen yes ; port 6363 ; mcast {multicast} }}
    ether {{ listen yes ; mcast no }}
}}
authorizations {{ authorize {{ certfile any
                               privileges {{ faces ; fib ; cs ; strategy-choice }} }} }}
rib {{ localhost_security {{ trust-anchor {{ type any }} }} ; {rib} }}
"""


def boost_info(text):
    """Lays out a configuration of NFD or NLSR, in which `;` has been used to end a line."""
    return text.replace("{", "\n{\n").replace("}", "\n}\n").replace(";", "\n")


def need(*programs):
    if missing := [program for program in programs if not shutil.which(program)]:
        pytest.skip(f"not on PATH: {', '.join(missing)}")


class Applications:
    """The programs of one host, which reach its forwarder at `transport`."""

    def __init__(self, transport, folder, cleanup, under=()):
        self.home, self.cleanup, self.under = Path(tempfile.mkdtemp(dir=folder)), cleanup, under
        self.environment = {**os.environ, "HOME": str(self.home), "NDN_CLIENT_TRANSPORT": transport,
                            "NDN_CLIENT_PIB": "pib-memory:", "NDN_CLIENT_TPM": "tpm-memory:"}

    def run(self, *words, status=0):
        done = subprocess.run([*self.under, *map(str, words)], env=self.environment,
                              capture_output=True, timeout=2 * PATIENCE)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout if status == 0 else done.stderr

    def nfdc(self, command, status=0):
        return self.run("nfdc", *command.split(), status=status).decode()

    def keep_keys(self):
        """From now on the programs share a key chain on disk."""
        self.environment.update(NDN_CLIENT_PIB=f"pib-sqlite3:{self.home}",
                                NDN_CLIENT_TPM=f"tpm-file:{self.home}")

    def make_identity(self, name, office=None, issuer=None):
        """Returns its certificate, from the identity `issuer` of `office`, or else self-signed."""
        certificate = self.run("ndnsec", "key-gen", name)
        if office:
            (office.home / "request").write_bytes(certificate)
            certificate = office.run("ndnsec", "cert-gen", "-s", issuer, office.home / "request")
            (self.home / "issued").write_bytes(certificate)
            self.run("ndnsec", "cert-install", self.home / "issued")
        return certificate

    def start(self, *words, given=b""):
        """Runs until the test ends. Returns the file that takes its output."""
        output = Path(tempfile.mkdtemp(dir=self.home)) / "output"
        output.with_name("input").write_bytes(given)
        with output.open("w") as out, output.with_name("input").open() as source:
            process = subprocess.Popen([*self.under, *map(str, words)], env=self.environment,
                                       stdin=source, stdout=out, stderr=out)
        self.cleanup.callback(process.wait)
        self.cleanup.callback(process.kill)
        return output


def start_nfd(namespace, folder, cleanup, multicast=False, rib="", prepare=None):
    """NFD listens on every address, so it gets a namespace. Returns its host's programs. `rib` has
    more settings for that section, and `prepare` gets the programs before NFD starts."""
    need("nfd", "nfdc")
    path = Path(tempfile.mkdtemp(dir=folder)) / "nfd.sock"
    host = Applications(f"unix://{path}", folder, cleanup, namespace.under)
    config = NFD_CONFIG.format(socket=path, multicast="yes" if multicast else "no", rib=rib)
    (host.home / "nfd.conf").write_text(boost_info(config))
    if prepare:
        prepare(host)
    host.start("nfd", "--config", host.home / "nfd.conf")
    wait_until(path.exists, "NFD's socket")
    wait_until(lambda: "/localhost/nfd/rib" in host.nfdc("fib list"), "NFD's RIB")
    return host

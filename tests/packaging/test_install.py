"""What `meson install` leaves, which is also what the Debian package holds."""
import os
import re
import shutil
import subprocess

import pytest

from support import manual
from support.programs import BUILD, PROJECT, build_option, run

DOCS = "usr/local/share/doc/cairn"


def output(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, **options)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    return done.stdout


def install(root):
    output("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", root)


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    if build_option("prefix") != "/usr/local":
        pytest.skip("the build has a prefix of its own")
    path = tmp_path_factory.mktemp("root")
    install(path)
    yield path
    shutil.rmtree(path)


def test_the_installed_router_runs_on_its_default_file(root, launch, udp, folder):
    installed = root / "usr/local/etc/cairn/cairnd.yaml"
    text, producer = installed.read_text(), udp()
    (folder / "all.yaml").write_text(re.sub(
        r"^( *)# (?= *(- |\w+:( |$)))(?!key_file)", r"\1", text, flags=re.MULTILINE))
    assert run("cairnd", "--check", "-c", folder / "all.yaml").stdout == (
        "valid; ports: 1, faces: 1, routes: 1\n")

    for usual, ours in [("/var/lib/cairn", "state"), ("/run/cairn/", ""), (":6363", ":0")]:
        text = text.replace(usual, ours)
    (folder / "r.yaml").write_text(text + f"faces: [{{name: up, remote: '{producer.uri}'}}]\n"
                                          "routes: [{prefix: /, face: up}]")
    router = launch(["-c", folder / "r.yaml"], folder / "cairn.sock",
                    program=root / "usr/local/bin/cairnd")
    udp(router).fetch("/a", producer)
    udp(router).fetch("/a")

    installed.write_text("# the operator's")
    install(root)
    assert installed.read_text() == "# the operator's"


def test_the_controllers_example_is_valid_with_a_map_and_a_key(root, folder):
    shutil.copy(root / DOCS / "examples/control.yaml", folder)
    text = (folder / "control.yaml").read_text()
    (folder / "control.yaml").write_text(text.replace("group: cairn", ""))
    (folder / "network.txt").write_text("r1 r2 5\n")
    run("cairn", "control", "keys", folder, "--router", "r2")
    assert run("cairn", "control", "--check", "-c", folder / "control.yaml").stdout.startswith(
        "valid; routers: 2")


def test_the_manual_pages_have_every_command_flag_and_key(root):
    def page(name):
        return output("man", "--warnings", "-l", root / "usr/local/share/man" / name,
                      env={**os.environ, "MANWIDTH": "100", "LC_ALL": "C.UTF-8"})

    sections = dict(re.findall(r"^   (cairn [-a-z ]+)\n((?:\n|    .*\n)+)", page("man1/cairn.1"),
                               re.MULTILINE))
    assert list(sections) == run("cairn", "commands").stdout.splitlines()
    for command in ("cairn sim", "cairn face add", "cairn top"):
        usage = run(*command.split(), "--help").stdout.split("Example:")[0]
        assert set(re.findall(r"--[a-z][a-z-]+", usage)) == set(
            re.findall(r"--[a-z][a-z-]+", sections[command].split("Example:")[0]))
    assert "--check" in page("man8/cairnd.8")
    reference = (root / DOCS / "docs/reference/configuration.md").read_text()
    keys = re.findall(r"^\| `(\w+(?:\[\])?\.\w+)` \|", reference, re.MULTILINE)
    text = page("man5/cairnd.yaml.5")
    assert len(keys) > 50 and [key for key in keys if key not in text] == []


def test_no_link_is_dead_in_the_installed_manual(root):
    assert len(manual.pages(root / DOCS)) == len(manual.pages())
    assert manual.dead_links(root / DOCS) == []


def test_the_manual_pages_name_only_files_that_are_installed(root):
    text = "".join(page.read_text() for page in (root / "usr/local/share/man").glob("*/*"))
    named = re.findall(rf"/({DOCS}[\w/.]*\w)", text)
    assert len(named) > 3 and [path for path in named if not (root / path).exists()] == []


@pytest.fixture
def complete(root, folder):
    def offers(line):
        script = ('source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1));'
                  '_cairn "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}"')
        words = line.split(" ")
        return output("bash", "-c", script,
                      root / "usr/local/share/bash-completion/completions" / words[0], *words,
                      cwd=folder).split()

    return offers


def test_bash_completes_commands_flags_choices_and_files(complete, folder):
    (folder / "router.yaml").touch()
    assert complete("cairn do") == ["doctor"]
    assert complete("cairn face ") == ["list", "add", "remove", "down", "up"]
    assert complete("cairn route add /a up --co") == ["--cost"]
    assert complete("cairn route add /a up --cost ") == []
    assert complete("cairn policy set /a --forwarding m") == ["multicast"]
    assert "--interval" in complete("cairn top ")
    assert complete("cairnd -c ro") == complete("cairn route load ") == ["router.yaml"]


def test_the_units_are_sound_and_closely_confined(root, folder):
    for unit in (root / "usr/local/lib/systemd/system").iterdir():
        (folder / unit.name).write_text(unit.read_text().replace("=/usr/local/bin", f"={BUILD}"))
        output("systemd-analyze", "security", "--offline=true", "--threshold=20",
               folder / unit.name)
    (folder / "cairnd.service.d").mkdir()
    for name in ("ports.conf", "disk.conf", "nfd-socket.conf"):
        (folder / "cairnd.service.d" / name).write_text(
            re.sub(r"^#(?=\w+=)", "", (root / DOCS / "examples" / name).read_text(), flags=re.M))
    assert "\nDeviceAllow=char-infiniband_verbs rw" in (
        folder / "cairnd.service.d/ports.conf").read_text()
    output("systemd-analyze", "verify", "--man=no", *folder.glob("*.service"))


def test_the_package_has_the_projects_version_and_build_needs():
    version = run("cairnd", "--version").stdout.split()[1]
    assert (PROJECT / "debian/changelog").read_text().startswith(f"cairn ({version}) ")
    needs = re.findall(r"^build (.*)", (PROJECT / "scripts/packages.txt").read_text(), re.MULTILINE)
    declared = re.split(r"[\s,]+", (PROJECT / "debian/control").read_text().split("\n\n")[0])
    assert set(needs) - set(declared) == {"build-essential", "ninja-build"}


def test_the_package_recommends_each_common_nics_driver_by_its_real_name():
    command = output("make", "-snf", PROJECT / "debian/rules", "override_dh_gencontrol",
                     f"DEB_HOST_MULTIARCH={output('cc', '-print-multiarch').strip()}")
    packages = re.search("Recommends='([^']*)'", command)[1].replace(",", " ").split()
    files = output("dpkg", "-L", *packages)
    for driver in ("e1000", "ena", "i40e", "iavf", "ice", "ixgbe", "mlx5", "virtio", "vmxnet3"):
        assert f"/librte_net_{driver}.so" in files

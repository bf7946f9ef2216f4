"""Starts where the host's figures are not the process's. The hosts are files in a mount namespace;
tests/nics has real cgroups and hugepages."""
import json
import os
import subprocess

import pytest

from support.programs import BUILD, run

PAGES = "/sys/kernel/mm/hugepages"
MIB = 1 << 20
V1, V2 = "cgroup cgroup rw,cpu,memory", "cgroup2 cgroup2 rw"


@pytest.fixture
def host():
    """Turns a script into the start of a command, which runs where that has made its mounts."""
    if os.geteuid() != 0 or subprocess.run(["unshare", "-m", "true"]).returncode:
        pytest.skip("a mount namespace needs root")
    return lambda script: ["unshare", "-m", "sh", "-ec", f'{script}\nexec "$@"', "sh"]


@pytest.fixture
def configure(folder):
    def write(**sections):
        config = {"listen": [], "management": {"socket": "r.sock"}, **sections}
        (folder / "r.yaml").write_text(json.dumps(config))
        return "-c", folder / "r.yaml"

    return write


@pytest.fixture
def false_pages(host):
    if open("/proc/sys/vm/nr_hugepages").read() != "0\n":
        pytest.skip("this host has real hugepages")
    return host(f"mount -t tmpfs none {PAGES}; mkdir {PAGES}/hugepages-2048kB\n"
                f"echo 4096 >{PAGES}/hugepages-2048kB/free_hugepages\n"
                "mount -t tmpfs none /sys/devices/system/node")


@pytest.fixture
def cgroup(host, folder):
    """A process in the group /pod/app/task, of which `top` is mounted."""
    def make(kind, top, files):
        line = "3:cpu,memory:/pod/app/task\n0::/" if kind == V1 else "0::/pod/app/task"
        (folder / "cgroup").write_text(line + "\n")
        (folder / "mountinfo").write_text(f"9 1 0:9 {top} {folder}/groups rw shared:1 - {kind}\n")
        for name, text in files.items():
            (folder / "groups" / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / "groups" / name).write_text(f"{text}\n")
        return host(f"for f in cgroup mountinfo; do mount --bind {folder}/$f /proc/$$/$f; done")

    return make


@pytest.mark.parametrize("arguments", [[], ["--huge-dir=/dev/hugepages"]],
                         ids=["for buffers", "for DPDK's heap"])
def test_auto_does_without_pages_that_cannot_be_mapped(start, udp, false_pages, arguments):
    producer = udp()
    router = start({"up": producer}, dpdk={"hugepages": "auto", "eal_args": arguments},
                   under=false_pages)
    assert "cannot map one" in router.log and not router.status("buffers.hugepages")
    udp(router).fetch("/a", producer)


def test_on_refuses_them_and_the_doctor_agrees(configure, false_pages):
    words = configure(dpdk={"hugepages": "on"})
    assert "cannot map one" in run("cairnd", *words, under=false_pages, status=1).stderr
    assert "cannot map one" in run("cairn", "doctor", *words, under=false_pages, status=1).stdout


@pytest.mark.parametrize("kind, top, files", [
    (V2, "/", {"pod/app/task/memory.max": 256 * MIB, "pod/memory.max": "max"}),
    (V2, "/", {"pod/app/task/memory.max": 8192 * MIB, "pod/memory.max": 256 * MIB}),
    (V2, "/pod/app/task", {"memory.max": 256 * MIB}),
    (V1, "/", {"pod/app/memory.limit_in_bytes": 256 * MIB, "memory.limit_in_bytes": 2**63 - 4096}),
    (V1, "/pod/app", {"task/memory.limit_in_bytes": 256 * MIB}),
    (V1, "/pod/app/task", {"memory.stat": f"cache 0\nhierarchical_memory_limit {256 * MIB}"}),
], ids=["v2", "v2 above", "v2 container", "v1 above", "v1 container", "v1 above the container"])
def test_a_cache_beyond_the_cgroup_is_refused_with_figures(configure, cgroup, kind, top, files):
    words, under = configure(cache={"capacity": "300MiB"}), cgroup(kind, top, files)
    figures = "a full cache would take over 300 MiB, and the cgroup allows 256 MiB"
    assert figures in run("cairnd", *words, under=under, status=1).stderr
    assert figures in run("cairn", "doctor", *words, under=under, status=1).stdout


@pytest.mark.parametrize("capacity, warned", [("64MiB", False), ("240MiB", True)])
def test_a_cache_that_barely_fits_the_cgroup_is_warned_of(start, cgroup, capacity, warned):
    under = cgroup(V2, "/", {"pod/memory.max": 256 * MIB})
    router = start(cache={"capacity": capacity}, under=under)
    assert ("so the kernel may end it" in router.log) == warned


@pytest.fixture
def limited():
    if b"__asan_init" in (BUILD / "cairnd").read_bytes():
        pytest.skip("AddressSanitizer cannot run under a limit on address space")
    return lambda megabytes: ["prlimit", f"--as={megabytes * MIB}"]


@pytest.mark.parametrize("megabytes", [400, 1000])
def test_a_limit_on_address_space_is_named(configure, limited, megabytes):
    words, under = configure(cache={"capacity": "1GiB"}), limited(megabytes)
    named = f"address space is limited to {megabytes} MiB"
    assert named in run("cairnd", *words, under=under, status=1).stderr
    assert named in run("cairn", "doctor", *words, under=under).stdout
    sweep = "sim --topology tree:2:6 --zipf 0.8 --objects 1M --cache 100k --strategy lce,lcd"
    assert named in run("cairn", *sweep.split(), "--requests=1M", "--jobs=2", under=under,
                        status=1).stderr


def test_smaller_tables_start_under_such_a_limit(start, limited):
    assert start(router={"max_routes": 10000}, under=limited(2000)).status("uptime_s") >= 0


def test_dpdks_warnings_are_logged_after_a_good_start(start):
    assert "DPDK: EAL: Ignoring --vmware-tsc-map" in start(
        dpdk={"eal_args": ["--vmware-tsc-map"]}).log


def test_the_users_arguments_may_repeat_ours(start, udp):
    producer = udp()
    repeats = ["--no-huge", "-m", "128", "--no-pci", "--no-shconf", "--no-telemetry"]
    udp(start({"up": producer}, dpdk={"eal_args": repeats})).fetch("/a", producer)

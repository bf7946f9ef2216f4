import json
import os
import re
import shlex
import socket
import subprocess
from pathlib import Path

import pytest

from support.programs import run

NIC, CORE = "0000:03:00.0", min(os.sched_getaffinity(0))
DEVICE = f"sys/bus/pci/devices/{NIC}"
CONFIG = {"router": {"cores": [CORE], "poll": "busy"}, "ports": [{"name": "p0", "device": NIC}],
          "management": {"socket": "cairn.sock"}}
HEALTHY = {
    "sys/kernel/mm/hugepages/hugepages-2048kB/free_hugepages": "1024",
    "sys/kernel/mm/transparent_hugepage/enabled": "always [madvise] never",
    "sys/kernel/iommu_groups/7/type": "DMA",
    "sys/devices/system/cpu/isolated": f"900,{CORE}-{CORE + 1}",
    "sys/devices/system/node/node1/cpulist": f"{CORE}",
    f"{DEVICE}/class": "0x020000",
    f"{DEVICE}/numa_node": "1",
    f"{DEVICE}/driver": "-> vfio-pci",
    f"{DEVICE}/iommu_group": "-> 7",
}


@pytest.fixture
def doctor(folder):
    """Examines a mock of a healthy server with some files changed, and returns what is not ok."""
    if os.geteuid() != 0:
        pytest.skip("VFIO needs root's memory limit")

    def examine(changes, config=CONFIG, status=0):
        for name, text in {**HEALTHY, **changes}.items():
            if text is not None:
                path = folder / name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.unlink(missing_ok=True)
                path.symlink_to(text[3:]) if text.startswith("->") else path.write_text(text + "\n")
        (folder / "r.yaml").write_text(json.dumps(config))
        words = ["-c", folder / "r.yaml"] if config else []
        report = json.loads(run("cairn", "doctor", "--root", folder, "--json", *words,
                                status=status).stdout)
        assert {row["check"] for row in report["findings"]} == {
            "hugepages", "iommu", "drivers", "cores", "permissions"}
        return [row for row in report["findings"] if row["verdict"] != "ok"]

    return examine


def test_a_prepared_server_has_nothing_to_mend(doctor):
    assert doctor({}) == []


@pytest.mark.parametrize("file, text, check, verdict, mend", [
    ("sys/kernel/mm/hugepages/hugepages-2048kB/free_hugepages", "0", "hugepages", "problem",
     "sudo tee /sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages"),
    ("sys/kernel/mm/transparent_hugepage/enabled", "[never]", "hugepages", "advice", "madvise"),
    ("sys/kernel/iommu_groups/7/type", None, "iommu", "advice", "intel_iommu=on"),
    (f"{DEVICE}/driver", "-> ixgbe", "drivers", "problem", f"--bind=vfio-pci {NIC}"),
    ("sys/devices/system/cpu/isolated", "", "cores", "advice", f"isolcpus={CORE} "),
    ("sys/devices/system/node/node1/cpulist", "900-903", "cores", "advice", "from 900-903"),
    (f"sys/devices/system/cpu/cpu{CORE}/cpufreq/scaling_governor", "powersave", "cores", "advice",
     "echo performance"),
])
def test_each_fault_has_its_mend(doctor, file, text, check, verdict, mend):
    (row,) = doctor({file: text}, status=int(verdict == "problem"))
    assert (row["check"], row["verdict"]) == (check, verdict) and mend in row["mend"]


def pages(node, free, size=2048):
    """Of one node, or with None of the host."""
    place = "kernel/mm" if node is None else f"devices/system/node/node{node}"
    return {f"sys/{place}/hugepages/hugepages-{size}kB/{name}_hugepages": str(free)
            for name in ("free", "nr")}


def reserved_by(row):
    """The node, or None, and the count."""
    count, node = re.search(r"`echo (\d+) \| sudo tee \S*?(?:node(\d+))?/hugepages/hu",
                            row["mend"]).groups()
    return node and int(node), int(count)


@pytest.mark.parametrize("mtu, cache", [(1500, "64MiB"), (9000, "64MiB"), (9000, "3GiB")])
def test_the_advised_pages_are_on_the_nics_node_and_just_enough(doctor, mtu, cache):
    config = {**CONFIG, "cache": {"capacity": cache},
              "ports": [{"name": "p0", "device": NIC, "mtu": mtu}]}
    host = {**pages(None, 9000), **pages(0, 0)}
    rows = doctor({**host, **pages(0, 9), **pages(1, 3)}, config, status=1)
    assert [row["verdict"] for row in rows] == ["problem", "advice"][: 1 + (mtu == 9000)]
    node, count = reserved_by(rows[-1])
    assert node == 1 and doctor({**host, **pages(1, count)}, config) == []
    (row,) = doctor({**host, **pages(1, count - 1)}, config, status=int(mtu == 1500))
    assert ("hits are copied" in row["finding"]) == (mtu == 9000)


def test_pages_advised_for_the_cache_are_enough_for_a_nic_of_no_node(doctor):
    config = {**CONFIG, "ports": [{"name": "p0", "device": NIC, "mtu": 9000}]}
    other = max(os.sched_getaffinity(0))
    if other == CORE:
        pytest.skip("two nodes need two cores")
    host = {f"{DEVICE}/numa_node": "-1", "sys/devices/system/node/node0/cpulist": str(other),
            **pages(None, 9000), **pages(0, 900), **pages(1, 0)}
    (row,) = doctor(host, config)
    assert doctor({**host, **pages(*reserved_by(row))}, config) == []


def test_promised_pages_are_not_free_and_gigabyte_pages_count(doctor):
    promised = {"sys/kernel/mm/hugepages/hugepages-2048kB/resv_hugepages": "1020"}
    assert "and 8 MiB are free" in doctor(promised, status=1)[0]["finding"]
    assert doctor({**promised, **pages(None, 1, size=1048576)}) == []


def test_a_cache_in_packets_is_said_to_be_copied(doctor):
    (row,) = doctor({}, {**CONFIG, "cache": {"capacity": 1000},
                         "ports": [{"name": "p0", "device": NIC, "mtu": 9000}]})
    assert "hits are copied" in row["finding"] and "a unit" in row["mend"]


def test_a_cgroups_limit_on_hugepages_is_named(doctor):
    (row,) = doctor({"proc/self/cgroup": "0::/pod/app",
                     "proc/self/mountinfo": "1 0 0:1 / /sys/fs/cgroup rw - cgroup2 none rw",
                     "sys/fs/cgroup/pod/hugetlb.2MB.max": str(100 << 20),
                     "sys/fs/cgroup/pod/hugetlb.2MB.current": str(60 << 20)}, status=1)
    assert "the cgroup allows 40 MiB more" in row["finding"] and "pod/hugetlb" in row["mend"]


def test_a_nics_driver_is_looked_for_and_its_package_named(doctor):
    plugin = max(Path("/usr/lib").glob("*/dpdk/pmds-*/librte_net_ixgbe.so.*.*"), default=None)
    if not plugin:
        pytest.skip("DPDK's ixgbe driver is not installed")
    host = {f"{DEVICE}/vendor": "0x8086", f"{DEVICE}/device": "0x10fb",
            f"{plugin.parent}/librte_bus_pci.so"[1:]: ""}
    (row,) = doctor(host, status=1)
    package = subprocess.check_output(["dpkg", "-S", plugin], text=True).split(":")[0]
    assert f"`sudo apt install {package}`" in row["mend"]
    assert doctor({**host, str(plugin)[1:]: f"-> {plugin}"}) == []
    assert "8086:fffe" in doctor({**host, f"{DEVICE}/device": "0xfffe"}, status=1)[0]["finding"]


def test_a_driver_that_cairn_does_not_list_is_asked_for_its_nics(doctor):
    plugin = max(Path("/usr/lib").glob("*/dpdk/pmds-*/librte_net_enic.so.*.*"), default=None)
    if not plugin:
        pytest.skip("DPDK's enic driver is not installed")
    assert doctor({f"{DEVICE}/vendor": "0x1137", f"{DEVICE}/device": "0x0043",
                   str(plugin)[1:]: f"-> {plugin}"}) == []


def test_it_judges_cairnd_by_the_capabilities_that_it_advises(nobody, namespace):
    namespace.cable("r0", "s0")
    (nobody.home / "r.yaml").write_text(json.dumps(
        {"ports": [{"name": "p0", "device": "net_af_packet0,iface=r0"}]}))
    words, options = ["cairn", "doctor", "-c", "r.yaml"], {"under": namespace.under}
    command = re.search("`sudo (setcap .*)`", nobody.run(*words, status=1, **options).stdout)[1]
    assert command.endswith("/cairnd")
    subprocess.run(command.split(), check=True)
    assert "port p0 can use" in nobody.run(*words, **options).stdout


def test_without_a_configuration_a_nic_in_the_kernels_use_is_only_advice(doctor):
    (row,) = doctor({f"{DEVICE}/driver": "-> ixgbe", f"{DEVICE}/net/eth0/mtu": "1500"}, None)
    assert row["verdict"] == "advice" and "--bind" in row["mend"] and "any login" in row["mend"]


def test_a_mend_can_be_pasted_whatever_the_path(nobody, folder):
    state = str(folder / "it's $state")
    (nobody.home / "r.yaml").write_text(json.dumps({"router": {"state_dir": state}}))
    said = nobody.run("cairn", "doctor", "-c", "r.yaml", status=1)
    (command,) = [line.split("`")[1] for line in said.stdout.splitlines() if "install -d" in line]
    assert shlex.split(command)[-1] == state and "1 problem would stop" in said.stderr
    assert not os.path.exists(state)


def test_no_mend_takes_a_folder_from_its_owner(nobody, folder):
    (nobody.home / "r.yaml").write_text(json.dumps({"router": {"state_dir": str(folder)}}))
    said = nobody.run("cairn", "doctor", "-c", "r.yaml", status=1).stdout
    assert "run as the owner" in said and "install -d" not in said


def test_addresses_that_are_taken_are_problems(folder, udp, keep):
    taken = keep(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    (folder / "r.yaml").write_text(json.dumps({
        "listen": [udp().uri], "management": {"socket": "s", "metrics": f"127.0.0.1:{taken}"}}))
    said = run("cairn", "doctor", "-c", folder / "r.yaml", status=1).stdout
    assert "`ss -ulpn sport" in said and f"`ss -tlpn sport = :{taken}`" in said


def test_a_running_router_is_not_in_its_own_way(start):
    router = start()
    config = json.loads((router.folder / "cairn.yaml").read_text())
    config.update(listen=router.status("listen"), dpdk={"hugepages": "on"})
    (router.folder / "r.yaml").write_text(json.dumps(config))
    assert "the router is running" in run("cairn", "doctor", "-c", router.folder / "r.yaml").stdout

import json
import os
import shlex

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

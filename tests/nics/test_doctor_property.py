"""If `cairn doctor` finds no problem, the router starts and forwards; if it finds one, the router
refuses with the same words; and once the commands that it prints are run, it finds none.

CAIRN_TEST_SEED chooses other random set-ups, and CAIRN_TEST_SETUPS how many each guest gets."""
import contextlib
import os
import random
import re
from dataclasses import replace

import pytest

from support.guest import USER, Card
from support.guest.guest import GuestRouter
from support.guest.site import Setup, Site, commands_in

SEED = int(os.environ.get("CAIRN_TEST_SEED", 1))
SETUPS = int(os.environ.get("CAIRN_TEST_SETUPS", 4))
COPIED = "hits are copied"
VFIO, UIO = "vfio-pci", "uio_pci_generic"
PAGES = "/sys/kernel/mm/hugepages/hugepages-2048kB"
# Two ways to leave a process fewer pages than it sees.
CGROUP = ("cd /sys/fs/cgroup; echo +hugetlb >cgroup.subtree_control; mkdir -p few;"
          "echo 8M >few/hugetlb.2MB.max; echo $$ >few/cgroup.procs; cd /")
TAKEN = (f"cp {PAGES}/free_hugepages /tmp; mount --bind /tmp/free_hugepages {PAGES}/free_hugepages;"
         f"echo 4 >{PAGES}/nr_hugepages")


def problems(findings):
    return [row for row in findings if row["verdict"] == "problem"]


def text_of(findings):
    return "\n".join(f"{row['finding']}. {row['mend']}" for row in findings)


def check_start_agrees(site, findings):
    """Returns the router's log."""
    if problems(findings):
        log = site.refusal()
        assert any(row["finding"] in log for row in problems(findings)), (log, findings)
    else:
        log = site.forward()
        assert (COPIED in log) == (COPIED in text_of(findings)), (log, findings)
    return log


def check_property(site, setup):
    """Returns what the doctor said first."""
    site.arrange(setup)
    findings = site.doctor()
    print(setup, text_of(findings), sep="\n")
    check_start_agrees(site, findings)
    if any(map(commands_in, findings)):
        site.follow(findings)
        left = site.doctor()
        assert not problems(left) and not any(map(commands_in, left)), left
        check_start_agrees(site, left)
    else:
        assert not problems(findings)
    return text_of(findings)


def random_setup(number, choices, modules, users):
    """`choices` are the sets of ports that a router may have."""
    pick = random.Random(f"{SEED} {number} {modules}").choice
    ports = pick(choices)
    everything = sorted({place for choice in choices for place in choice})
    return Setup(ports, tuple((place, pick(modules)) for place in everything),
                 pages=(pick([0, 20, 120, 300]), pick([0, 20, 120, 300])), user=pick(users),
                 memlock=pick([8, 100, 128, 2048]), cores=pick([(), (1,), (3,), (1, 2), (2, 3)]),
                 mtu=pick([1500, 9000]), cache=pick(["8MiB", "96MiB"]),
                 installed=pick([True, True, False]))


class TestTwoNodesWithAnIommu:
    """Ports 0 and 1 share an IOMMU group, and name no node. Ports 2 and 3 are on node 1."""

    FAR = Setup((2,), ((2, VFIO),), pages=(0, 150), cores=(2,))

    @pytest.fixture(scope="class")
    def site(self):
        site = Site([Card("e1000e", ports=2), Card("igb", node=1), Card("virtio", node=1)], nodes=2)
        yield site
        site.close()

    def test_all_on_the_second_node_needs_nothing_of_the_first(self, site):
        assert check_property(site, self.FAR) == ""
        address = site.guest.ports[2].address
        generator = site.guest.start(f"exec cairn gen produce --port {address}")
        try:
            assert generator.says("answering"), generator.stderr
            assert "another process has IOMMU group" in text_of(site.doctor())
        finally:
            generator.close()

    def test_pages_on_the_wrong_node_do_not_count(self, site):
        setup = replace(self.FAR, pages=(300, 0))
        site.arrange(setup)
        address = site.guest.ports[2].address
        for command in (f"gen produce --port {address}",
                        f"bench ndr --port {address} --remote ether://02:00:00:00:00:01"):
            assert "on NUMA node 1, where 0 B" in site.run(f"cairn {command}", status=1).stderr
        assert "on NUMA node 1, where 0 B" in check_property(site, setup)

    def test_the_locked_memory_that_is_named_is_enough(self, site):
        setup = replace(self.FAR, user=USER, memlock=100, mtu=9000, pages=(0, 200))
        site.arrange(setup)
        site.follow(row for row in site.doctor() if "chown" in row["mend"])
        findings = site.doctor()
        assert "this user's limit is 100 MiB" in check_start_agrees(site, findings)
        for figure, copied in [(r"ports lock (\d+) MiB", True), (r"locks (\d+) MiB", False)]:
            limit = int(re.search(figure, text_of(findings))[1]) << 20
            site.shell.append(f"sudo prlimit --pid $$ --memlock={limit}")
            left = site.doctor()
            assert not problems(left) and (COPIED in check_start_agrees(site, left)) == copied

    def test_a_failed_dma_mapping_stops_the_start(self, site):
        site.arrange(self.FAR)
        limit = "/sys/module/vfio_iommu_type1/parameters/dma_entry_limit"
        usual = site.guest.read(limit)
        site.guest.write(limit, "3")
        try:
            logs = [site.refusal(), site.run(
                f"timeout 240 cairn gen produce --port {site.guest.ports[2].address}", 1).stderr]
        finally:
            site.guest.write(limit, usual)
        assert all("VFIO refused to map" in log and " is ready" not in log for log in logs), logs

    def test_a_port_whose_group_the_kernel_still_uses(self, site):
        said = check_property(site, Setup((0,), ((0, VFIO), (1, "kernel")), pages=(150, 0)))
        assert f"the kernel still drives {site.guest.ports[1].address} in its IOMMU group" in said

    def test_a_cache_that_does_not_fit_the_pages_is_copied_until_it_does(self, site):
        said = check_property(site, replace(self.FAR, mtu=9000, cache="128MiB"))
        assert COPIED in said and "a PCI port needs" not in said

    def test_a_nic_without_hugepages_locks_ordinary_memory(self, site):
        said = check_property(site, replace(self.FAR, hugepages="off", pages=(0, 0), user=USER))
        assert "the ports lock" in said and "hugepages" not in said

    @pytest.mark.parametrize("number", range(SETUPS))
    def test_random_setups(self, site, number):
        check_property(site, random_setup(number, [(0,), (0, 1), (2,), (3,), (1, 3), (2, 3)],
                                          [VFIO, VFIO, "kernel", None], [None, USER]))


class TestOneNodeWithoutAnIommu:
    @pytest.fixture(scope="class")
    def site(self):
        site = Site([Card("e1000e"), Card("virtio")], iommu=False)
        yield site
        site.close()

    def test_uio_is_offered_and_works(self, site):
        said = check_property(site, Setup((0,), (), installed=False))
        assert f"--bind={UIO}" in said and "sudo apt install librte-net-e1000" in said

    def test_physical_addresses_need_hugepages(self, site):
        site.arrange(Setup((0,), ((0, UIO),), hugepages="off"))
        assert "needs hugepages" in check_start_agrees(site, site.doctor())

    @pytest.mark.parametrize("host, words", [
        ("", "with hugepages"),
        (CGROUP, "without hugepages"),
        (f"{CGROUP}; umount /sys/fs/cgroup", "could not be mapped; going on without them"),
        (TAKEN, "could not be mapped; going on without them"),
    ], ids=["usable", "limited", "limited unseen", "taken since they were counted"])
    def test_auto_uses_pages_only_if_it_gets_them(self, site, host, words):
        guest = site.guest
        guest.reserve_hugepages(100)
        config, path = guest.configure()
        guest.write("/root/start", f"set -e\n{host}\nexec cairnd -c {config}")
        with contextlib.closing(GuestRouter(guest, "exec unshare -m sh /root/start", path)) as one:
            assert words in one.log and one.status("buffers.hugepages") == (not host)
        assert guest.read(f"{PAGES}/free_hugepages") == guest.read(f"{PAGES}/nr_hugepages")

    def test_a_cache_beyond_the_cgroup_is_refused(self, site):
        site.arrange(Setup((0,), ((0, UIO),), pages=(100,), cache="1GiB"))
        site.shell.append("cd /sys/fs/cgroup; echo +memory >cgroup.subtree_control; mkdir -p a/b;"
                          "echo 300M >a/memory.max; echo $$ >a/b/cgroup.procs")
        assert "1 GiB, and the cgroup allows 300 MiB" in check_start_agrees(site, site.doctor())

    @pytest.mark.parametrize("number", range(SETUPS // 2))
    def test_random_setups(self, site, number):
        check_property(site, random_setup(number, [(0,), (1,), (0, 1)], [UIO, "kernel", None],
                                          [None]))

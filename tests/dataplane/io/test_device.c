/* What stops a PCI port, against a made-up /sys and /dev in the scratch folder. */
#include <linux/capability.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "dataplane/io/device.h"
#include "dataplane/io/hugepages.h"
#include "tests/support/suite.h"

#define NIC "sys/bus/pci/devices/0000:03:00.0/"
#define SMALL_PAGES "kernel/mm/hugepages/hugepages-2048kB/"

static struct error error;

static const char *with_folders(const char *path)
{
    char folder[256];
    for (const char *slash = path; (slash = strchr(slash + 1, '/'));) {
        snprintf(folder, sizeof folder, "%.*s", (int)(slash - path), path);
        mkdir(folder, 0755);
    }
    return path;
}

static void bind_nic(const char *driver, const char *group)
{
    with_folders(NIC);
    ck_assert(!driver || symlink(driver, NIC "driver") == 0);
    ck_assert(!group || symlink(group, NIC "iommu_group") == 0);
}

static bool check_nic(void)
{
    struct device device;
    return device_parse("03:00.0,some=argument", &device, &error) &&
           device_check(&device, ".", 0, &error);
}

static void give_up_capabilities(void)
{
    struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {0};
    ck_assert_int_eq(syscall(SYS_capset, &header, none), 0);
}

TEST(an_absent_nic_says_how_to_list_those_present)
{
    assert_fails(check_nic(), "device: there is no PCI device 0000:03:00.0; `dpdk-devbind.py");
}

TEST_EACH(a_nic_that_dpdk_does_not_have_says_how_to_bind_it, 2)
{
    bind_nic(_i ? "../drivers/ixgbe" : NULL, NULL);
    assert_fails(check_nic(), _i ? "is bound to ixgbe" : "is bound to no driver");
    assert_fails(check_nic(), "dpdk-devbind.py --bind=vfio-pci 0000:03:00.0`");
}

TEST(a_mellanox_nic_keeps_its_kernel_driver)
{
    bind_nic("../drivers/mlx5_core", NULL);
    assert_ok(check_nic());
}

TEST(vfio_without_an_iommu_says_how_to_turn_it_on)
{
    bind_nic("../drivers/vfio-pci", NULL);
    assert_fails(check_nic(), "driver: 0000:03:00.0 is in no IOMMU group. Add `intel_iommu=on");
}

TEST(a_closed_vfio_group_says_how_to_open_it)
{
    bind_nic("../drivers/vfio-pci", "../iommu_groups/17");
    chmod(suite_write_text(with_folders("dev/vfio/17"), ""), 0);
    give_up_capabilities();
    assert_fails(check_nic(), "permissions: cannot open ./dev/vfio/17. Allow it with `sudo chown");
}

TEST(a_low_limit_on_locked_memory_says_how_to_lift_it)
{
    bind_nic("../drivers/vfio-pci", "../iommu_groups/17");
    suite_write_text(with_folders("dev/vfio/17"), "");
    give_up_capabilities();
    setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){0, 0});
    assert_fails(check_nic(), "--memlock=unlimited");
}

TEST(a_uio_driver_is_for_root_alone)
{
    bind_nic("../drivers/uio_pci_generic", NULL);
    ck_assert_int_eq(chmod(".", 0755), 0);
    bool root = geteuid() == 0;
    ck_assert(!root || (check_nic() && seteuid(65534) == 0));
    assert_fails(check_nic(), "permissions: the uio_pci_generic driver works only for root");
    ck_assert(!root || seteuid(0) == 0);
}

static bool use;

/* With 100 pages of 2 MiB, of which 60 are free and 10 of those promised. */
static bool decide(enum hugepage_mode mode, bool needed, uint64_t bytes)
{
    suite_write_text(with_folders(SMALL_PAGES "nr_hugepages"), "100\n");
    suite_write_text(SMALL_PAGES "free_hugepages", "60\n");
    suite_write_text(SMALL_PAGES "resv_hugepages", "10\n");
    return hugepages_decide(".", mode, needed, bytes, &use, &error);
}

TEST(hugepages_are_used_where_enough_are_free)
{
    ck_assert(decide(HUGEPAGES_AUTO, false, 100 * MIB) && use);
    ck_assert(decide(HUGEPAGES_AUTO, false, 101 * MIB) && !use);
    ck_assert(decide(HUGEPAGES_OFF, true, MIB) && !use);
    suite_write_text(with_folders("kernel/mm/hugepages/hugepages-1048576kB/free_hugepages"), "1\n");
    ck_assert(decide(HUGEPAGES_ON, false, GIB) && use);
}

TEST(too_few_hugepages_says_how_many_to_reserve)
{
    assert_fails(decide(HUGEPAGES_ON, false, 121 * MIB), "`echo 111 | sudo tee");
    assert_fails(decide(HUGEPAGES_AUTO, true, 121 * MIB), "memory: a PCI port needs");
}

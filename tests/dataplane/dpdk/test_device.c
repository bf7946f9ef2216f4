/* What stops a PCI port, against a made-up /sys and /dev in the scratch folder. */
#include <linux/capability.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "dataplane/dpdk/device.h"
#include "dataplane/host/privileges.h"
#include "tests/support/suite.h"

#define NIC "sys/bus/pci/devices/0000:03:00.0/"
#define GROUP "../../../../kernel/iommu_groups/17"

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
    with_folders("sys/kernel/iommu_groups/17/devices/");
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
    bind_nic(_i ? "../drivers/ixgbe" : NULL, GROUP);
    assert_fails(check_nic(), _i ? "is bound to ixgbe" : "is bound to no driver");
    assert_fails(check_nic(), "dpdk-devbind.py --bind=vfio-pci 0000:03:00.0");
}

TEST(a_mellanox_nic_needs_its_verbs_device_and_raw_frames)
{
    bind_nic("../drivers/mlx5_core", NULL);
    with_folders("dev/");
    assert_fails(check_nic(), "`sudo modprobe -a ib_uverbs mlx5_ib`");
    with_folders(NIC "infiniband_verbs/uverbs3/");
    assert_fails(check_nic(), "cannot open ./dev/infiniband/uverbs3: No such file");
    suite_write_text(with_folders("dev/infiniband/uverbs3"), "");
    ck_assert_int_eq(check_nic(), privileges_have(CAP_NET_RAW));
    give_up_capabilities();
    assert_fails(check_nic(), "setcap cap_net_raw");
}

TEST(a_mellanox_nic_on_vfio_is_given_back_to_its_kernel_driver)
{
    bind_nic("../drivers/vfio-pci", GROUP);
    suite_write_text(NIC "vendor", "0x15b3\n");
    suite_write_text(NIC "device", "0x1017\n");
    assert_fails(check_nic(), "--bind=mlx5_core 0000:03:00.0`");
}

TEST(vfio_without_an_iommu_says_what_else_will_do)
{
    bind_nic("../drivers/vfio-pci", NULL);
    assert_fails(check_nic(), "driver: 0000:03:00.0 is in no IOMMU group. ");
    assert_fails(check_nic(), geteuid() ? "intel_iommu=on" : "--bind=uio_pci_generic 0000:03:00.0");
}

TEST(a_closed_vfio_group_says_how_to_open_it)
{
    bind_nic("../drivers/vfio-pci", GROUP);
    chmod(suite_write_text(with_folders("dev/vfio/17"), ""), 0);
    give_up_capabilities();
    assert_fails(check_nic(), "permissions: cannot open ./dev/vfio/17. Allow it with `sudo chown");
}

TEST(a_uio_driver_is_for_root_alone)
{
    bind_nic("../drivers/uio_pci_generic", NULL);
    ck_assert_int_eq(chmod(".", 0755), 0);
    bool root = geteuid() == 0;
    ck_assert_int_eq(check_nic(), root && privileges_have_over_host(CAP_SYS_ADMIN));
    ck_assert(!root || seteuid(65534) == 0);
    assert_fails(check_nic(), "permissions: the uio_pci_generic driver works only for root");
    ck_assert(!root || seteuid(0) == 0);
}

static void add_mate(const char *address, const char *class, const char *driver)
{
    char path[256];
    snprintf(path, sizeof path, NIC "iommu_group/devices/%s", address);
    suite_write_text(path, "");
    snprintf(path, sizeof path, "sys/bus/pci/devices/%s/class", address);
    suite_write_text(with_folders(path), class);
    snprintf(path, sizeof path, "sys/bus/pci/devices/%s/driver", address);
    ck_assert(!driver || symlink(driver, path) == 0);
}

TEST(vfio_needs_the_whole_iommu_group_but_for_bridges)
{
    bind_nic("../drivers/vfio-pci", GROUP);
    add_mate("0000:00:1c.0", "0x060400", "pcieport");
    add_mate("0000:03:00.1", "0x020000", "vfio-pci");
    add_mate("0000:03:00.2", "0x020000", NULL);
    assert_ok(check_nic());
    add_mate("0000:03:00.3", "0x020000", "ixgbe");
    assert_fails(check_nic(), "--bind=vfio-pci 0000:03:00.0 0000:03:00.3");
    add_mate("0000:04:00.0", "0x010802", "nvme");
    assert_fails(check_nic(), "with 0000:04:00.0 (nvme), which is no NIC");
    ck_assert_ptr_null(strstr(error.text, "sudo"));
}

TEST(uio_cannot_work_behind_an_iommu_that_translates)
{
    bind_nic("../drivers/uio_pci_generic", GROUP);
    suite_write_text(NIC "iommu_group/type", "DMA-FQ\n");
    assert_fails(check_nic(), "which the IOMMU keeps from reaching memory. Give it to DPDK");
}

TEST(a_virtual_function_is_not_offered_uio)
{
    bind_nic("../drivers/iavf", NULL);
    suite_write_text(NIC "physfn", "");
    assert_fails(check_nic(), "there is no IOMMU. Turn on VT-d");
}

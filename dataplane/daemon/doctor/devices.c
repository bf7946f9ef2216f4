/* The IOMMU, the kernel's drivers and DPDK's. */
#include "dataplane/daemon/doctor/examination.h"
#include "dataplane/dpdk/plugins.h"

static bool could_use_iommu(const struct examination *exam)
{
    for (size_t i = 0; i < exam->config->ports.count; i++)
        if (exam->resources.devices[i].pci && exam->resources.devices[i].nic.dma != DMA_VERBS)
            return true;
    return !exam->config->origin;
}

void examine_iommu(struct examination *exam)
{
    size_t groups = host_count(exam->root, "/sys/kernel/iommu_groups/*");
    bool unsafe =
        *host_read(exam->root, "/sys/module/vfio/parameters/enable_unsafe_noiommu_mode").text ==
        'Y';
    if (!could_use_iommu(exam)) {
        doctor_find(exam, DOCTOR_OK, "not needed: no port takes a NIC from the kernel");
        return;
    }
    if (groups && !unsafe) {
        doctor_find(exam, DOCTOR_OK, "on; groups: %zu", groups);
        return;
    }
    doctor_find(exam, DOCTOR_ADVICE, "%s",
                unsafe ? "VFIO may run without one, and a NIC can then write to any memory"
                       : "off; a NIC needs it to be bound to vfio-pci");
    doctor_mend(exam, "Turn " PCI_IOMMU_MEND);
}

/* No port asks for it, so what it lacks is only advice. */
static void examine_nic(struct examination *exam, const char *address)
{
    struct error error;
    bool has_driver =
        plugins_check_pci(exam->root, address, pci_describe(exam->root, address), &error);
    if (!has_driver)
        doctor_judge(exam, DOCTOR_ADVICE, &error);
    if (pci_check(exam->root, address, &error)) {
        if (has_driver)
            doctor_find(exam, DOCTOR_OK, "the NIC %s is ready for DPDK", address);
        return;
    }
    size_t interfaces = host_count(exam->root, "/sys/bus/pci/devices/%s/net/*", address) +
                        host_count(exam->root, "/sys/bus/pci/devices/%s/virtio*/net/*", address);
    if (interfaces && pci_describe(exam->root, address).dma != DMA_VERBS)
        error_append(&error, ". The kernel then loses it, with any login through it; a port on "
                             "af_packet or af_xdp shares it instead");
    doctor_judge(exam, DOCTOR_ADVICE, &error);
}

static void examine_nics(struct examination *exam)
{
    glob_t found = host_find(exam->root, "/sys/bus/pci/devices/*");
    size_t nics = 0;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *address = basename(found.gl_pathv[i]);
        if (!doctor_is_nic(exam, address))
            continue;
        examine_nic(exam, address);
        nics++;
    }
    globfree(&found);
    if (!nics)
        doctor_find(exam, DOCTOR_OK, "no PCI NIC; sockets and kernel interfaces need no driver");
}

void examine_drivers(struct examination *exam)
{
    const struct list *ports = &exam->config->ports;
    for (size_t i = 0; i < ports->count; i++)
        if (!doctor_add_shortfalls(exam, SHORT_OF_DRIVER, (int)i))
            doctor_find(exam, DOCTOR_OK, "port %s can use %s",
                        ((const struct port_config *)ports->items)[i].name,
                        exam->resources.devices[i].name);
    doctor_add_shortfalls(exam, SHORT_OF_DRIVER, NO_PORT);
    if (!exam->config->origin)
        examine_nics(exam);
    else if (!ports->count)
        doctor_find(exam, DOCTOR_OK, "not needed: there are no ports");
}

/* The IOMMU, the kernel's drivers and DPDK's. */
#include <glob.h>
#include <limits.h>

#include <rte_config.h>

#include "dataplane/doctor/examination.h"

void examine_iommu(struct examination *exam)
{
    size_t groups = doctor_count(exam, "/sys/kernel/iommu_groups/*");
    bool unsafe =
        *doctor_read(exam, "/sys/module/vfio/parameters/enable_unsafe_noiommu_mode").text == 'Y';
    if (exam->config->origin && !exam->has_pci) {
        doctor_find(exam, VERDICT_OK, "not needed: no port is on a PCI NIC");
        return;
    }
    if (groups && !unsafe) {
        doctor_find(exam, VERDICT_OK, "on; groups: %zu", groups);
        return;
    }
    doctor_find(exam, VERDICT_ADVICE, "%s",
                unsafe ? "VFIO may run without one, and a NIC can then write to any memory"
                       : "off; a NIC needs it to be bound to vfio-pci");
    doctor_mend(exam, "Turn on VT-d or AMD-Vi in the firmware, add `intel_iommu=on iommu=pt` to "
                      "GRUB_CMDLINE_LINUX in /etc/default/grub, run `sudo update-grub` and reboot");
}

/* net_af_packet0 is served by librte_net_af_packet. A DPDK without plugins has them built in. */
static bool examine_plugin(struct examination *exam, const char *port, const struct device *device)
{
    if (device->pci || strncmp(device->name, "net_", 4) != 0)
        return true;
    glob_t found = {0};
    char pattern[PATH_MAX];
    snprintf(pattern, sizeof pattern, "%s" RTE_EAL_PMD_PATH "/librte_*.so*", exam->root);
    bool served = glob(pattern, 0, NULL, &found) != 0;
    for (size_t i = 0; !served && i < found.gl_pathc; i++) {
        const char *driver = basename(found.gl_pathv[i]) + strlen("librte_");
        served = strncmp(device->name, driver, strcspn(driver, ".")) == 0;
    }
    globfree(&found);
    if (!served) {
        doctor_find(exam, VERDICT_PROBLEM, "port %s: DPDK has no driver for %s", port,
                    device->name);
        doctor_mend(exam, "Install its package, which `apt search librte-net` lists");
    }
    return served;
}

static void examine_port(struct examination *exam, const struct port_config *port)
{
    struct device device;
    struct error error;
    if (!router_find_device(port, exam->root, &device, &error)) {
        doctor_refuse(exam, &error);
    } else if (examine_plugin(exam, port->name, &device)) {
        doctor_find(exam, VERDICT_OK, "port %s can use %s", port->name, device.name);
    }
}

static void examine_nic(struct examination *exam, const char *address)
{
    struct device device;
    struct error error;
    if (device_parse(address, &device, &error) && device_check(&device, exam->root, 0, &error)) {
        doctor_find(exam, VERDICT_OK, "the NIC %s is ready for DPDK", address);
        return;
    }
    doctor_refuse(exam, &error);
    json_t *last = json_array_get(exam->findings, json_array_size(exam->findings) - 1);
    json_object_set_new(last, "verdict", json_string("advice")); /* no port asks for it */
    if (last && doctor_count(exam, "/sys/bus/pci/devices/%s/net/*", address) +
                    doctor_count(exam, "/sys/bus/pci/devices/%s/virtio*/net/*", address))
        doctor_mend(exam,
                    "%s. The kernel then loses it, with any login through it; a port on af_packet "
                    "or af_xdp shares it instead",
                    json_string_value(json_object_get(last, "mend")));
}

static void examine_nics(struct examination *exam)
{
    glob_t found = {0};
    char pattern[PATH_MAX];
    snprintf(pattern, sizeof pattern, "%s/sys/bus/pci/devices/*", exam->root);
    glob(pattern, 0, NULL, &found);
    size_t nics = 0;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *address = basename(found.gl_pathv[i]);
        if (strncmp(doctor_read(exam, "/sys/bus/pci/devices/%s/class", address).text, "0x0200",
                    6) != 0)
            continue;
        examine_nic(exam, address);
        nics++;
    }
    globfree(&found);
    if (!nics)
        doctor_find(exam, VERDICT_OK, "no PCI NIC; sockets and kernel interfaces need no driver");
}

void examine_drivers(struct examination *exam)
{
    const struct list *ports = &exam->config->ports;
    for (size_t i = 0; i < ports->count; i++)
        examine_port(exam, (const struct port_config *)ports->items + i);
    if (!exam->config->origin)
        examine_nics(exam);
    else if (!ports->count)
        doctor_find(exam, VERDICT_OK, "not needed: there are no ports");
}

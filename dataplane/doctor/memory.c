/* Hugepages, and whether the buffers and the cache fit. */
#include <limits.h>

#include "dataplane/doctor/examination.h"
#include "dataplane/io/eal.h"

#define ENOUGH_FOR_A_NIC GIB /* two ports and a few workers, without jumbo frames */

static void examine_reserved(struct examination *exam, uint64_t bytes)
{
    enum hugepage_mode mode = exam->config->dpdk.hugepages;
    char sysfs[PATH_MAX];
    snprintf(sysfs, sizeof sysfs, "%s/sys", exam->root);
    struct error error;
    bool use;
    if (exam->running) {
        doctor_find(exam, VERDICT_OK, "the router is running, and has what it needs");
    } else if (!hugepages_decide(sysfs, mode, exam->has_pci, bytes, &use, &error)) {
        doctor_refuse(exam, &error);
    } else if (use) {
        doctor_find(exam, VERDICT_OK, "at least %s are free for packet buffers",
                    format_size(bytes).text);
    } else if (mode == HUGEPAGES_OFF) {
        doctor_find(exam, VERDICT_OK, "the configuration turns them off");
    } else if (exam->config->origin) {
        doctor_find(exam, VERDICT_OK, "too few are free, and these ports and sockets need none");
    } else {
        doctor_find(exam, VERDICT_ADVICE, "less than %s of them is free; only PCI ports need them",
                    format_size(bytes).text);
        doctor_mend(exam, "Reserve them with `sudo sysctl vm.nr_hugepages=%lu`",
                    strtoul(doctor_read(exam, "/proc/sys/vm/nr_hugepages").text, NULL, 10) +
                        bytes / (2 * MIB));
    }
}

static void examine_transparent(struct examination *exam)
{
    static const char path[] = "/sys/kernel/mm/transparent_hugepage/enabled";
    if (exam->config->dpdk.hugepages == HUGEPAGES_OFF ||
        !strstr(doctor_read(exam, "%s", path).text, "[never]"))
        return;
    doctor_find(exam, VERDICT_ADVICE, "transparent huge pages are off, which slows a large cache");
    doctor_mend(exam, "Allow them with `echo madvise | sudo tee %s`", path);
}

void examine_memory(struct examination *exam)
{
    struct error error;
    uint64_t bytes;
    if (router_weigh(exam->config, exam->devices, &bytes, &error))
        examine_reserved(exam, exam->config->origin ? bytes + EAL_OWN_MEMORY : ENOUGH_FOR_A_NIC);
    else
        doctor_refuse(exam, &error);
    examine_transparent(exam);
}

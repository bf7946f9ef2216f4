/* Whether each worker has a core to itself, near its NICs, at full speed. */
#include <sched.h>

#include "dataplane/daemon/doctor/examination.h"
#include "dataplane/dpdk/thread.h"

#define CPU_FOLDER "/sys/devices/system/cpu"

static void examine_count(struct examination *exam)
{
    const struct router_section *router = &exam->config->router;
    cpu_set_t allowed;
    sched_getaffinity(0, sizeof allowed, &allowed);
    uint64_t count = (uint64_t)CPU_COUNT(&allowed);
    bool spins = router->poll == POLL_BUSY;
    if (router->workers + spins <= count) {
        doctor_find(exam, DOCTOR_OK, "usable: %lu; workers: %lu", count, router->workers);
        return;
    }
    doctor_find(exam, DOCTOR_ADVICE, "%lu workers%s share %lu cores", router->workers,
                spins ? " that spin, and the other threads," : "", count);
    doctor_mend(exam, "Lower router.workers%s", spins ? ", or set router.poll to adaptive" : "");
}

static void examine_siblings(struct examination *exam, const uint64_t *cores, size_t place)
{
    struct first_line siblings =
        host_read(exam->root, CPU_FOLDER "/cpu%lu/topology/thread_siblings_list", cores[place]);
    for (size_t i = 0; i < place; i++) {
        if (!host_list_has(siblings.text, cores[i]))
            continue;
        doctor_find(exam, DOCTOR_ADVICE, "%lu and %lu are threads of one physical core", cores[i],
                    cores[place]);
        doctor_mend(exam, "Choose router.cores that differ in the CORE column of `lscpu -e`");
    }
}

static void examine_node(struct examination *exam, uint64_t core)
{
    for (size_t i = 0; i < exam->config->ports.count; i++) {
        const struct device *device = &exam->resources.devices[i];
        struct first_line near = numa_cores(exam->root, device->nic.node);
        if (!device->pci || !*near.text || host_list_has(near.text, core))
            continue;
        doctor_find(exam, DOCTOR_ADVICE, "core %lu is not on NUMA node %d, where %s is", core,
                    device->nic.node, device->name);
        doctor_mend(exam, "Choose router.cores from %s", near.text);
        return;
    }
}

static void examine_isolation(struct examination *exam, const uint64_t *cores, size_t count)
{
    struct first_line isolated = host_read(exam->root, CPU_FOLDER "/isolated");
    char list[WORKER_LIMIT * 6] = "";
    bool all = true;
    for (size_t i = 0, used = 0; i < count; i++) {
        all &= host_list_has(isolated.text, cores[i]);
        used += (size_t)snprintf(list + used, sizeof list - used, "%s%lu", i ? "," : "", cores[i]);
    }
    if (all || exam->config->router.poll != POLL_BUSY)
        return;
    doctor_find(exam, DOCTOR_ADVICE, "the kernel may run other work on the workers' cores");
    doctor_mend(exam,
                "Add `isolcpus=%s nohz_full=%s` to GRUB_CMDLINE_LINUX in /etc/default/grub, run "
                "`sudo update-grub` and reboot",
                list, list);
}

static void examine_governor(struct examination *exam, uint64_t core)
{
    struct first_line governor =
        host_read(exam->root, CPU_FOLDER "/cpu%lu/cpufreq/scaling_governor", core);
    if (!*governor.text || strcmp(governor.text, "performance") == 0)
        return;
    doctor_find(exam, DOCTOR_ADVICE, "the %s governor slows core %lu between bursts", governor.text,
                core);
    doctor_mend(exam,
                "Run `echo performance | sudo tee " CPU_FOLDER "/cpu*/cpufreq/scaling_governor`");
}

void examine_cores(struct examination *exam)
{
    const uint64_t *cores = exam->config->router.cores.items;
    size_t count = exam->config->router.cores.count;
    if (!count)
        examine_count(exam);
    for (size_t i = 0; i < count; i++) {
        struct error error;
        if (thread_may_use(cores[i], &error)) {
            doctor_find(exam, DOCTOR_OK, "worker %zu may use core %lu", i, cores[i]);
        } else {
            doctor_judge(exam, DOCTOR_PROBLEM, &error);
            doctor_mend(exam, "Choose router.cores from those that `lscpu -e` lists");
        }
        examine_siblings(exam, cores, i);
        examine_node(exam, cores[i]);
    }
    examine_isolation(exam, cores, count);
    examine_governor(exam, count ? cores[0] : 0);
}

/* Hugepages, and whether the buffers and the cache fit. */
#include <sys/resource.h>

#include "dataplane/daemon/doctor/examination.h"

#define ENOUGH_FOR_A_NIC GIB /* two ports and a few workers, without jumbo frames */

static void examine_plan(struct examination *exam)
{
    const struct eal_plan *plan = &exam->resources.plan;
    if (doctor_add_shortfalls(exam, SHORT_OF_MEMORY, NO_PORT))
        return;
    if (exam->resources.eal.running)
        doctor_find(exam, DOCTOR_OK, "the router is running; its log names what it lacked");
    else if (plan->pages_off)
        doctor_find(exam, DOCTOR_OK, "the configuration turns them off");
    else if (plan->pages == PAGES_NONE)
        doctor_find(exam, DOCTOR_OK, "too few are free, and these ports and sockets need none");
    else
        doctor_find(exam, DOCTOR_OK, "at least %s are free for packet buffers%s",
                    format_size(plan->hugepage_bytes).text,
                    plan->store_in_heap ? ", and for a cache that NICs can read" : "");
}

/* On each node that has a NIC, or else on the first. */
static void examine_for_any_nic(struct examination *exam)
{
    struct hugepages pages = hugepages_count(exam->root, HUGEPAGES_BY_NODE);
    struct hugepage_claim claims[NUMA_NODE_LIMIT] = {{.bytes = ENOUGH_FOR_A_NIC, .anywhere = true}};
    bool has_nic[NUMA_NODE_LIMIT] = {false};
    size_t count = 0;
    glob_t found = host_find(exam->root, "/sys/bus/pci/devices/*");
    for (size_t i = 0; pages.node_count > 1 && i < found.gl_pathc; i++) {
        const char *address = basename(found.gl_pathv[i]);
        int node = doctor_is_nic(exam, address) ? pci_describe(exam->root, address).node : NUMA_ANY;
        if (node == NUMA_ANY || has_nic[node])
            continue;
        has_nic[node] = true;
        claims[count++] = (struct hugepage_claim){.bytes = ENOUGH_FOR_A_NIC, .node = node};
    }
    globfree(&found);
    struct hugepage_fit fit = hugepages_fit(&pages, claims, MAX(count, 1));
    if (fit.fits) {
        doctor_find(exam, DOCTOR_OK, "at least %s are free for packet buffers",
                    format_size(fit.bytes).text);
        return;
    }
    struct error lack = {.text = "only PCI ports need them, and would want "};
    hugepages_explain(&pages, &fit, &lack);
    doctor_judge(exam, DOCTOR_ADVICE, &lack);
}

/* Tables reserve far more than they use, and only building them tells how much. */
static void examine_address_space(struct examination *exam)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return;
    doctor_find(exam, DOCTOR_ADVICE,
                "the address space is limited to %s, which the tables may not fit",
                format_size(limit.rlim_cur).text);
    doctor_mend(exam, "Lift it with `sudo prlimit --pid $$ --as=unlimited`, or `ulimit -v`");
}

static void examine_transparent(struct examination *exam)
{
    static const char path[] = "/sys/kernel/mm/transparent_hugepage/enabled";
    if (exam->config->dpdk.hugepages == HUGEPAGES_OFF ||
        !strstr(host_read(exam->root, "%s", path).text, "[never]"))
        return;
    doctor_find(exam, DOCTOR_ADVICE, "transparent huge pages are off, which slows a large cache");
    doctor_mend(exam, "Allow them with `echo madvise | sudo tee %s`", path);
}

void examine_memory(struct examination *exam)
{
    if (exam->config->origin)
        examine_plan(exam);
    else
        examine_for_any_nic(exam);
    examine_address_space(exam);
    examine_transparent(exam);
}

#include "dataplane/dpdk/eal_plan.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <rte_config.h>

#include "common/text/units.h"
#include "dataplane/dpdk/eal_arguments.h"
#include "dataplane/dpdk/plugins.h"
#include "dataplane/dpdk/thread.h"
#include "dataplane/host/privileges.h"

#define DRIVER_MEMORY (8 * MIB) /* a NIC's rings and tables, which lie on its own node */
#define LIFT_LOCK_LIMIT "Lift it with `sudo prlimit --pid $$ --memlock=unlimited`"
#define COPIED "memory: hits are copied, since "
/* With these, the user has asked for DPDK's own hugepages, or for devices that we do not know. */
#define HEAP_OPTIONS                                                                              \
    "--allow --vdev --memory-size --huge-dir --legacy-mem --single-file-segments --socket-limit " \
    "--numa-limit"

enum {
    CLAIM_LIMIT = 2 + 2 * EAL_DEVICE_LIMIT + EAL_STORE_LIMIT,
    OTHER_DESCRIPTORS = 256, /* besides the one that DPDK keeps for each hugepage */
};

struct eal_planning {
    const struct eal_options *options;
    const char *root;
    struct shortfalls *shortfalls;
    struct eal_plan plan;
    bool has_pci, locks_heap;
    int home; /* the main core's node */
    struct hugepages pages;
    struct hugepage_claim claims[CLAIM_LIMIT];
    size_t claim_count;
};

static struct error *lack(struct eal_planning *work, enum shortfall_weight weight)
{
    return shortfalls_add(work->shortfalls, SHORT_OF_MEMORY, weight);
}

static void check_device(struct eal_planning *work, size_t port)
{
    const struct device *device = &work->options->devices[port];
    struct error error;
    bool own_drivers = eal_argument(work->options->arguments, "--driver-path");
    if (!own_drivers &&
        !(device->pci ? plugins_check_pci(work->root, device->name, device->nic, &error)
                      : plugins_check_virtual(work->root, device->name, &error)))
        shortfalls_add_for_port(work->shortfalls, port, &error);
    if (device->pci && !work->options->running &&
        !pci_check_unused(work->root, device->name, &error))
        shortfalls_add_for_port(work->shortfalls, port, &error);
}

static void survey_devices(struct eal_planning *work)
{
    const struct eal_options *options = work->options;
    struct eal_plan *plan = &work->plan;
    const char *iova = eal_argument(options->arguments, "--iova-mode");
    plan->virtual_addresses = !iova || strcmp(iova, "pa") != 0;
    plan->buffers_anywhere = !options->needs_heap;
    plan->buffers = options->memory;
    uint64_t largest_ring = 0;
    for (size_t i = 0; i < options->device_count; i++) {
        const struct device *device = &options->devices[i];
        check_device(work, i);
        work->has_pci |= device->pci;
        work->locks_heap |= device->nic.dma == DMA_VFIO || device->nic.dma == DMA_VERBS;
        plan->virtual_addresses &= device->nic.dma != DMA_PHYSICAL;
        plan->buffers_anywhere &= device->any_memory;
        plan->buffers += options->port_memory[i];
        /* af_xdp has the kernel lock its buffers. */
        plan->locked += device->driver->page_buffers ? options->port_memory[i] : 0;
        largest_ring = MAX(largest_ring, device->locked);
    }
    /* The kernel holds each of af_packet's rings against the limit, but does not add them up. */
    plan->locked += largest_ring;
    /* In the heap DPDK lets no buffer cross a page, which in small pages wastes up to half. */
    const char *given = eal_argument(options->arguments, "--memory-size");
    uint64_t for_buffers = plan->buffers_anywhere ? plan->buffers / 4 : plan->buffers * 2;
    plan->plain_heap = given ? strtoull(given, NULL, 10) * MIB : for_buffers + EAL_OWN_MEMORY;
}

/* Of a node's cores, or of all with NUMA_ANY; -1 for none. Isolated cores come last, as they are
 * outside the inherited mask. */
static int usable_core(const char *root, int node)
{
    struct first_line cores = numa_cores(root, node);
    cpu_set_t inherited;
    sched_getaffinity(0, sizeof inherited, &inherited);
    for (int core = 0; core < CPU_SETSIZE; core++)
        if (CPU_ISSET(core, &inherited) &&
            (node == NUMA_ANY || host_list_has(cores.text, (uint64_t)core)))
            return core;
    struct error refusal;
    for (int core = 0; core < CPU_SETSIZE; core++)
        if (host_list_has(cores.text, (uint64_t)core) && thread_may_use((uint64_t)core, &refusal))
            return core;
    return -1;
}

static int node_of_worker(const struct eal_planning *work, size_t worker, int otherwise)
{
    struct list cores = work->options->cores;
    if (worker >= cores.count)
        return otherwise;
    return numa_node_of(work->root, (int)((const uint64_t *)cores.items)[worker]);
}

static bool has_pages_for_all(const struct eal_planning *work, int node)
{
    uint64_t bytes = EAL_OWN_MEMORY + work->plan.buffers;
    for (size_t i = 0; i < work->options->store_count; i++)
        if (node_of_worker(work, i, node) == node)
            bytes += work->options->store_memory;
    return hugepages_free_bytes(&work->pages, node) >= bytes;
}

/* The first NIC's node, which needs hugepages anyway; else the first worker's, or another that has
 * some. The worker's must have room for all, or pages reserved for its store would draw DPDK's own
 * data there too, and be too few again. */
static int best_node(const struct eal_planning *work)
{
    const struct eal_options *options = work->options;
    for (size_t i = 0; i < options->device_count; i++)
        if (options->devices[i].pci && options->devices[i].nic.node != NUMA_ANY)
            return options->devices[i].nic.node;
    int near = node_of_worker(work, 0, numa_node_of(work->root, usable_core(work->root, NUMA_ANY)));
    if (work->plan.buffers_anywhere || has_pages_for_all(work, near))
        return near;
    for (int node = 0; node < NUMA_NODE_LIMIT; node++)
        if (node != near && hugepages_free_bytes(&work->pages, node) >= EAL_OWN_MEMORY &&
            usable_core(work->root, node) >= 0)
            return node;
    return near;
}

/* DPDK panics if the main core's node has no hugepage. */
static void choose_main_core(struct eal_planning *work)
{
    int core = eal_arguments_main_core(work->options->arguments);
    if (core < 0)
        core = usable_core(work->root, best_node(work));
    if (core < 0)
        core = usable_core(work->root, NUMA_ANY);
    work->plan.main_core = core;
    work->home = numa_node_of(work->root, core);
}

static void claim(struct eal_planning *work, struct hugepage_claim added)
{
    if (added.bytes)
        work->claims[work->claim_count++] = added;
}

/* In the order of a start. */
static void claim_buffers(struct eal_planning *work)
{
    const struct eal_options *options = work->options;
    claim(work, (struct hugepage_claim){.bytes = EAL_OWN_MEMORY, .node = work->home});
    for (size_t i = 0; i < options->device_count; i++) {
        const struct device *device = &options->devices[i];
        bool anywhere = !device->pci || device->nic.node == NUMA_ANY;
        int node = anywhere ? work->home : device->nic.node;
        if (node != work->home)
            claim(work, (struct hugepage_claim){.bytes = DRIVER_MEMORY, .node = node});
        claim(work, (struct hugepage_claim){.bytes = options->port_memory[i],
                                            .node = node,
                                            .anywhere = anywhere,
                                            .pool = true});
    }
    claim(work, (struct hugepage_claim){
                    .bytes = options->memory, .node = work->home, .anywhere = true, .pool = true});
}

/* Sysfs shows the host's pages even to a container that may have none. */
static bool can_map_a_page(const struct eal_planning *work)
{
    if (*work->root)
        return true;
    size_t size = 1;
    void *page = hugepages_map(&work->pages, &size);
    if (page)
        munmap(page, size);
    return page;
}

/* With hugepages, DPDK reserves address space for all that each node could have of each size. */
static bool check_address_space(const struct eal_planning *work, struct error *error)
{
    uint64_t kinds = work->pages.size_count * work->pages.node_count;
    uint64_t reserved = MIN(kinds * RTE_MAX_MEM_MB_PER_TYPE, RTE_MAX_MEM_MB) * MIB;
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur > reserved + GIB)
        return true;
    return fail_system(error,
                       "memory: for hugepages DPDK reserves %s of address space, and the limit is "
                       "%s. Lift it with `sudo prlimit --pid $$ --as=unlimited`, or `ulimit -v`",
                       format_size(reserved).text, format_size(limit.rlim_cur).text);
}

/* DPDK raises its soft limit by itself. */
static bool check_descriptors(const struct hugepage_fit *fit, struct error *error)
{
    uint64_t needed = fit->pages + OTHER_DESCRIPTORS;
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_max >= needed)
        return true;
    error_append(error,
                 "DPDK keeps a file open for each of %lu hugepages, and the limit is %lu files. "
                 "Raise it with `sudo prlimit --pid $$ --nofile=%lu`",
                 fit->pages, (uint64_t)limit.rlim_max, needed + 1024);
    return false;
}

static const char *who_requires_pages(const struct eal_planning *work)
{
    if (work->has_pci)
        return "a PCI port";
    if (work->options->hugepages == HUGEPAGES_ON)
        return "`hugepages: on`";
    return eal_arguments_need_hugepages(work->options->arguments);
}

/* Whether pages that were counted can be had. */
static bool check_usable(const struct eal_planning *work, const struct hugepage_fit *fit,
                         struct error *error)
{
    error_set(error, ERROR_SYSTEM, "memory: ");
    if (work->plan.pages == PAGES_IN_HEAP &&
        !(check_descriptors(fit, error) && check_address_space(work, error)))
        return false;
    return !fit->fits || can_map_a_page(work) ||
           fail_system(error, "memory: hugepages are free, but this process cannot map one. Give "
                              "the container its own, or turn hugepages off");
}

static void plan_pages(struct eal_planning *work)
{
    const struct eal_options *options = work->options;
    struct eal_plan *plan = &work->plan;
    const char *requirer = who_requires_pages(work);
    plan->pages_required = requirer;
    if (plan->buffers_anywhere && !eal_argument(options->arguments, HEAP_OPTIONS) &&
        !eal_arguments_need_hugepages(options->arguments)) {
        plan->pages = PAGES_MAPPED;
        work->pages = hugepages_count(work->root, HUGEPAGES_OF_HOST);
        claim(work, (struct hugepage_claim){.bytes = plan->buffers});
    } else {
        plan->pages = PAGES_IN_HEAP;
        claim_buffers(work);
    }
    struct hugepage_fit fit = hugepages_fit(&work->pages, work->claims, work->claim_count);
    if (!fit.fits && !requirer) {
        plan->pages = PAGES_NONE;
        return;
    }
    if (!fit.fits) {
        struct error *error = lack(work, SHORTFALL_STOPS);
        error_append(error, "memory: %s needs ", requirer);
        hugepages_explain(&work->pages, &fit, error);
        if (!work->has_pci && options->hugepages == HUGEPAGES_ON)
            error_append(error, ", or choose auto");
    }
    struct error obstacle;
    if (!check_usable(work, &fit, &obstacle)) {
        *lack(work, requirer ? SHORTFALL_STOPS : SHORTFALL_WARNS) = obstacle;
        if (!requirer) {
            plan->pages = PAGES_NONE;
            return;
        }
    }
    plan->hugepage_bytes = fit.bytes;
}

static void plan_without_pages(struct eal_planning *work)
{
    if (!work->plan.virtual_addresses)
        error_append(lack(work, SHORTFALL_STOPS),
                     "memory: a NIC that is given physical addresses, as without an IOMMU, needs "
                     "hugepages, and they are turned off. Choose auto");
    else if (work->options->hugepages == HUGEPAGES_ON)
        error_append(lack(work, SHORTFALL_WARNS),
                     "memory: the EAL argument --no-huge undoes `hugepages: on`. Take one out");
}

/* VFIO locks the whole heap. DPDK goes on past a refusal, and the NIC then reaches nothing. */
static void plan_locking(struct eal_planning *work)
{
    struct eal_plan *plan = &work->plan;
    if (work->locks_heap)
        plan->locked += plan->pages == PAGES_IN_HEAP ? plan->hugepage_bytes : plan->plain_heap;
    uint64_t limit = privileges_lock_limit();
    if (plan->locked <= limit)
        return;
    struct error *error = shortfalls_add(work->shortfalls, SHORT_OF_PERMISSION, SHORTFALL_STOPS);
    error_append(
        error,
        "permissions: the ports lock %s in memory, and this user's limit is %s. " LIFT_LOCK_LIMIT,
        format_size(plan->locked).text, format_size(limit).text);
    error->lacks_permission = true;
}

/* One allocation lies within one of DPDK's lists of pages. */
static uint64_t largest_allocation(uint64_t page_size)
{
    return MIN(RTE_MAX_MEMSEG_PER_LIST * page_size, RTE_MAX_MEM_MB_PER_LIST * MIB);
}

static bool store_fits(struct eal_planning *work, const struct hugepage_fit *fit, uint64_t locked)
{
    size_t before = work->shortfalls->count;
    if (work->options->store_memory > largest_allocation(fit->largest_page)) {
        error_append(lack(work, SHORTFALL_WARNS),
                     COPIED "a worker's part of the cache takes %s, and DPDK gives at most %s in "
                            "one piece. Use more workers, or lower `cache.capacity`",
                     format_size(work->options->store_memory).text,
                     format_size(largest_allocation(fit->largest_page)).text);
        return false;
    }
    if (!fit->fits) {
        struct error *error = lack(work, SHORTFALL_WARNS);
        error_append(error, COPIED "a cache that NICs can read needs, with the buffers, ");
        hugepages_explain(&work->pages, fit, error);
        error_append(error, ", or lower `cache.capacity`");
    }
    if (locked > privileges_lock_limit())
        error_append(lack(work, SHORTFALL_WARNS),
                     COPIED "a cache that NICs can read locks %s with the buffers, and this user's "
                            "limit is %s. " LIFT_LOCK_LIMIT,
                     format_size(locked).text, format_size(privileges_lock_limit()).text);
    struct error files = {.kind = ERROR_SYSTEM, .text = COPIED};
    if (!check_descriptors(fit, &files))
        *lack(work, SHORTFALL_WARNS) = files;
    return work->shortfalls->count == before;
}

static void plan_store(struct eal_planning *work)
{
    const struct eal_options *options = work->options;
    struct eal_plan *plan = &work->plan;
    if (plan->pages != PAGES_IN_HEAP) {
        error_append(lack(work, SHORTFALL_WARNS),
                     COPIED "NICs can read a cache only in hugepages. Set `hugepages: auto`");
        return;
    }
    if (!plan->virtual_addresses) {
        error_append(lack(work, SHORTFALL_WARNS),
                     COPIED "a NIC is given physical addresses, and the cache is not in one piece "
                            "in those. Bind it to vfio-pci, behind an IOMMU");
        return;
    }
    for (size_t i = 0; i < options->store_count; i++) {
        plan->store_nodes[i] = node_of_worker(work, i, work->home);
        /* It is taken in two parts, each of which can end in a page of its own. */
        claim(work, (struct hugepage_claim){.bytes = options->store_memory + HUGEPAGE_USUAL,
                                            .node = plan->store_nodes[i]});
    }
    struct hugepage_fit fit = hugepages_fit(&work->pages, work->claims, work->claim_count);
    uint64_t locked = plan->locked + fit.bytes - MIN(fit.bytes, plan->hugepage_bytes);
    plan->store_in_heap = store_fits(work, &fit, locked);
    if (plan->store_in_heap) {
        plan->hugepage_bytes = fit.bytes;
        plan->locked = locked;
    }
}

struct eal_plan eal_plan(const struct eal_options *options, const char *root,
                         struct shortfalls *shortfalls)
{
    struct eal_planning work = {.options = options, .root = root, .shortfalls = shortfalls};
    struct error error;
    if (!eal_arguments_check(options, &error))
        *shortfalls_add(shortfalls, SHORT_OF_DRIVER, SHORTFALL_STOPS) = error;
    survey_devices(&work);
    if (options->running)
        return work.plan;

    work.plan.pages_off =
        options->hugepages == HUGEPAGES_OFF || eal_argument(options->arguments, "--no-huge");
    if (!work.plan.pages_off)
        work.pages = hugepages_count(root, HUGEPAGES_BY_NODE);
    choose_main_core(&work);
    if (work.plan.pages_off)
        plan_without_pages(&work);
    else
        plan_pages(&work);
    plan_locking(&work);
    if (options->store_count)
        plan_store(&work);
    return work.plan;
}

#include "dataplane/router/resources.h"

#include <unistd.h>

#include "dataplane/port/port.h"
#include "dataplane/port/slow_path.h"

_Static_assert((int)PORT_LIMIT <= (int)EAL_DEVICE_LIMIT, "the plan has room for each port");
_Static_assert((int)WORKER_LIMIT <= (int)EAL_STORE_LIMIT, "the plan has room for each worker");

static void find_devices(const struct config *config, const char *root, struct resources *resources)
{
    const struct port_config *ports = config->ports.items;
    for (size_t i = 0; i < config->ports.count; i++) {
        struct device *device = &resources->devices[i];
        struct error error;
        bool parsed = device_parse(ports[i].device, device, &error);
        device->ip = config_ip_host(&ports[i]);
        if (!parsed || !device_check(device, root, (uint16_t)ports[i].mtu, &error))
            shortfalls_add_for_port(&resources->shortfalls, i, &error);
    }
}

static struct error *lack(struct resources *resources, enum shortfall_weight weight)
{
    return shortfalls_add(&resources->shortfalls, SHORT_OF_MEMORY, weight);
}

static void count_buffers(const struct config *config, struct resources *resources)
{
    const struct port_config *ports = config->ports.items;
    uint32_t workers = (uint32_t)config->router.workers, count = (uint32_t)config->ports.count;
    /* Any buffer can be in a thread's cache or batch, or on its way to another thread or port. */
    uint32_t in_flight = (workers + 2) * 2 * BUFFER_CACHE + plane_hand_off_capacity(workers) +
                         workers * SOCKET_RING_SIZE;
    bool has_ip = false;
    for (uint32_t i = 0; i < count; i++) {
        resources->queues[i] = (uint16_t)(ports[i].queues ? ports[i].queues : workers);
        in_flight += resources->queues[i] * PORT_DESCRIPTORS + (workers > 1 ? SEND_RING_SIZE : 0);
        has_ip |= ports[i].ip.count > 0;
    }
    in_flight += has_ip ? slow_path_ip_buffers(workers) : 0;
    resources->large_buffers = in_flight + SOCKET_RING_SIZE;
    if (!count && config->dpdk.mbufs)
        resources->large_buffers = (uint32_t)config->dpdk.mbufs;
    resources->eal.memory =
        buffers_memory(resources->large_buffers, BUFFER_LARGE) + plane_ring_memory(workers, count);

    for (uint32_t i = 0; i < count; i++) {
        const struct device *device = &resources->devices[i];
        /* af_xdp keeps four rings' worth for the kernel to fill. */
        uint32_t receiving = resources->queues[i] * PORT_DESCRIPTORS * (device->pci ? 1 : 4);
        resources->port_buffers[i] =
            config->dpdk.mbufs ? (uint32_t)config->dpdk.mbufs : in_flight + receiving;
        /* With fewer, a NIC's rings would hold them all, and it would never receive again. */
        uint32_t least =
            receiving + resources->queues[i] * PORT_DESCRIPTORS + workers * 2 * BUFFER_CACHE;
        if (!device->software && resources->port_buffers[i] < least) {
            struct error *error = lack(resources, SHORTFALL_STOPS);
            error_set(error, ERROR_INPUT, "port %s needs at least %u", ports[i].name, least);
            node_blame(config->dpdk.origin, "mbufs", error);
        }
        resources->eal.port_memory[i] =
            buffers_memory(resources->port_buffers[i], port_buffer_room(device));
    }
}

/* Only a NIC with jumbo frames sends stored Data without a copy. */
static void count_store(const struct config *config, struct resources *resources)
{
    struct capacity cache = config->cache.capacity;
    bool could_lend = false;
    for (size_t i = 0; i < config->ports.count; i++)
        could_lend |=
            resources->devices[i].pci && port_buffer_room(&resources->devices[i]) == BUFFER_LARGE;
    if (!could_lend || !cache.amount)
        return;
    if (!cache.in_bytes) {
        error_append(lack(resources, SHORTFALL_WARNS),
                     "memory: hits are copied, since NICs can read only a cache that is bounded in "
                     "bytes. Give `cache.capacity` a unit, as in 1GiB");
        return;
    }
    uint64_t workers = config->router.workers;
    resources->eal.store_count = workers;
    resources->eal.store_memory = store_packet_memory(round_up(cache.amount, workers) / workers);
}

/* What a full cache takes at the least, and with its index and the rounding of packets. */
static uint64_t least_cache(struct capacity cache)
{
    return cache.in_bytes ? cache.amount : cache.amount * STORE_BYTES_PER_ENTRY;
}

static uint64_t likely_cache(struct capacity cache)
{
    return least_cache(cache) + least_cache(cache) / 4;
}

/* The kernel grants more than it has, and ends the router only once the memory is used. `limit`
 * reads as "this host has 8 GiB". Returns whether the two fit, each by itself. */
static bool check_memory(const struct config *config, struct resources *resources, uint64_t buffers,
                         struct capacity cache, uint64_t most, const char *limit)
{
    if (buffers > most) {
        struct error *error = lack(resources, SHORTFALL_STOPS);
        error_append(error, "memory: the packet buffers would take %s, and %s; lower `mbufs`",
                     format_size(buffers).text, limit);
        return node_blame(config->dpdk.origin, "mbufs", error);
    }
    if (least_cache(cache) > most) {
        struct error *error = lack(resources, SHORTFALL_STOPS);
        error_append(error,
                     "memory: a full cache would take over %s, and %s; lower `cache.capacity`",
                     format_size(least_cache(cache)).text, limit);
        return node_blame(config->cache.origin, "capacity", error);
    }
    return true;
}

static bool check_installed_memory(const struct config *config, struct resources *resources)
{
    uint64_t installed = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE);
    uint64_t buffers = resources->eal.memory;
    for (size_t i = 0; i < config->ports.count; i++)
        buffers += resources->eal.port_memory[i];
    char limit[64];
    snprintf(limit, sizeof limit, "this host has %s", format_size(installed).text);
    return check_memory(config, resources, buffers, config->cache.capacity, installed, limit);
}

/* What lies in hugepages does not count against a cgroup's memory. */
static void check_cgroup(const struct config *config, const char *root, struct resources *resources)
{
    struct cgroup_limit group = cgroup_memory(root);
    uint64_t buffers = resources->plan.pages == PAGES_NONE ? resources->plan.buffers : 0;
    struct capacity cache = config->cache.capacity;
    if (resources->plan.store_in_heap)
        cache.amount = 0;
    char limit[sizeof group.file + 64];
    snprintf(limit, sizeof limit, "the cgroup allows %s (%s)", format_size(group.bytes).text,
             group.file);
    uint64_t likely = buffers + likely_cache(cache) + EAL_OWN_MEMORY;
    if (check_memory(config, resources, buffers, cache, group.bytes, limit) && likely > group.bytes)
        error_append(lack(resources, SHORTFALL_WARNS),
                     "memory: with a full cache the router may take %s, and %s, so the kernel may "
                     "end it. Lower `cache.capacity`, or raise the limit",
                     format_size(likely).text, limit);
}

static void name_ports(const struct config *config, struct shortfalls *shortfalls)
{
    const struct port_config *ports = config->ports.items;
    for (size_t i = 0; i < shortfalls->count; i++)
        if (shortfalls->items[i].port != NO_PORT)
            error_wrap(&shortfalls->items[i].error, "port %s",
                       ports[shortfalls->items[i].port].name);
}

void resources_find(const struct config *config, const char *root, enum router_state state,
                    struct resources *resources)
{
    *resources = (struct resources){.eal = {.hugepages = config->dpdk.hugepages,
                                            .devices = resources->devices,
                                            .device_count = config->ports.count,
                                            .arguments = config->dpdk.eal_args,
                                            .telemetry = config->dpdk.telemetry,
                                            .cores = config->router.cores,
                                            .running = state == ROUTER_RUNNING}};
    find_devices(config, root, resources);
    count_buffers(config, resources);
    if (check_installed_memory(config, resources)) {
        count_store(config, resources);
        resources->plan = eal_plan(&resources->eal, root, &resources->shortfalls);
        if (state == ROUTER_STARTING)
            check_cgroup(config, root, resources);
    }
    name_ports(config, &resources->shortfalls);
}

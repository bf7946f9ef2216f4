#include "dataplane/router_needs.h"

#include "dataplane/io/slow_path.h"

bool router_find_device(const struct port_config *port, const char *root, struct device *device,
                        struct error *error)
{
    bool parsed = device_parse(port->device, device, error);
    device->ip = config_ip_host(port);
    return (parsed && device_check(device, root, (uint16_t)port->mtu, error)) ||
           fail_within(error, "port %s", port->name);
}

static bool find_devices(const struct config *config, struct device *devices, struct error *error)
{
    const struct port_config *ports = config->ports.items;
    for (size_t i = 0; i < config->ports.count; i++)
        if (!router_find_device(&ports[i], "", &devices[i], error))
            return false;
    return true;
}

static bool count_buffers(const struct config *config, struct needs *needs, struct error *error)
{
    const struct port_config *ports = config->ports.items;
    uint32_t workers = (uint32_t)config->router.workers, count = (uint32_t)config->ports.count;
    /* Any buffer can be in a thread's cache or batch, or on its way to another thread or port. */
    uint32_t in_flight = (workers + 2) * 2 * BUFFER_CACHE + plane_hand_off_capacity(workers) +
                         workers * SOCKET_RING_SIZE;
    bool has_ip = false;
    for (uint32_t i = 0; i < count; i++) {
        needs->queues[i] = (uint16_t)(ports[i].queues ? ports[i].queues : workers);
        in_flight += needs->queues[i] * PORT_DESCRIPTORS + (workers > 1 ? SEND_RING_SIZE : 0);
        has_ip |= ports[i].ip.count > 0;
    }
    in_flight += has_ip ? slow_path_ip_buffers(workers) : 0;
    needs->large_buffers = in_flight + SOCKET_RING_SIZE;
    if (!count && config->dpdk.mbufs)
        needs->large_buffers = (uint32_t)config->dpdk.mbufs;
    needs->memory =
        buffers_memory(needs->large_buffers, BUFFER_LARGE) + plane_ring_memory(workers, count);

    for (uint32_t i = 0; i < count; i++) {
        const struct device *device = &needs->devices[i];
        /* af_xdp keeps four rings' worth for the kernel to fill. */
        uint32_t receiving = needs->queues[i] * PORT_DESCRIPTORS * (device->pci ? 1 : 4);
        needs->port_buffers[i] =
            config->dpdk.mbufs ? (uint32_t)config->dpdk.mbufs : in_flight + receiving;
        /* With fewer, a NIC's rings would hold them all, and it would never receive again. */
        uint32_t least =
            receiving + needs->queues[i] * PORT_DESCRIPTORS + workers * 2 * BUFFER_CACHE;
        if (!device->software && needs->port_buffers[i] < least) {
            error_set(error, ERROR_INPUT, "port %s needs at least %u", ports[i].name, least);
            return node_blame(config->dpdk.origin, "mbufs", error);
        }
        needs->memory += buffers_memory(needs->port_buffers[i], port_buffer_room(device));
        needs->nic_could_chain |= device->pci && port_buffer_room(device) == BUFFER_LARGE;
    }
    return true;
}

/* The kernel grants more than it has, and ends the router only once the memory is used. */
static bool check_memory(const struct config *config, const struct needs *needs,
                         struct error *error)
{
    uint64_t installed = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE);
    if (needs->memory > installed) {
        error_set(error, ERROR_SYSTEM,
                  "memory: the packet buffers would take %s, and this host has %s; lower `mbufs`",
                  format_size(needs->memory).text, format_size(installed).text);
        return node_blame(config->dpdk.origin, "mbufs", error);
    }
    struct capacity cache = config->cache.capacity;
    uint64_t least = cache.in_bytes ? cache.amount : cache.amount * STORE_BYTES_PER_ENTRY;
    if (least <= installed)
        return true;
    error_set(error, ERROR_SYSTEM, "memory: a full cache would take over %s, and this host has %s",
              format_size(least).text, format_size(installed).text);
    return node_blame(config->cache.origin, "capacity", error);
}

bool router_weigh(const struct config *config, const struct device *devices, uint64_t *memory,
                  struct error *error)
{
    struct needs needs = {0};
    memcpy(needs.devices, devices, config->ports.count * sizeof *devices);
    bool fits = count_buffers(config, &needs, error) && check_memory(config, &needs, error);
    *memory = needs.memory;
    return fits;
}

bool router_find_needs(const struct config *config, struct needs *needs, struct error *error)
{
    *needs = (struct needs){0};
    return find_devices(config, needs->devices, error) && count_buffers(config, needs, error) &&
           check_memory(config, needs, error);
}

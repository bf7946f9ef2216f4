/* What a configuration asks of DPDK and of the host's memory, worked out before DPDK starts. */
#pragma once

#include "dataplane/router.h"

struct needs {
    struct device devices[PORT_LIMIT];
    uint16_t queues[PORT_LIMIT];
    uint32_t port_buffers[PORT_LIMIT], large_buffers;
    uint64_t memory;
    bool nic_could_chain;
};

/* Checks the ports' devices, and fails if the buffers or the cache exceed this host's memory. */
bool router_find_needs(const struct config *config, struct needs *needs, struct error *error);

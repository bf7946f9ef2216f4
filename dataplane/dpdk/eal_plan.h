/* What DPDK will need of the host, and what the host lacks, worked out before DPDK starts.
 *
 * This is the one calculation behind `cairn doctor`, the router's start and the generator's. */
#pragma once

#include "common/config/schema.h"
#include "dataplane/dpdk/device.h"
#include "dataplane/dpdk/hugepages.h"
#include "dataplane/dpdk/shortfalls.h"

#define EAL_OWN_MEMORY (24 * MIB) /* for drivers and the library itself */

enum { EAL_DEVICE_LIMIT = 16, EAL_STORE_LIMIT = 64 };

struct eal_options {
    enum hugepage_mode hugepages;
    uint64_t memory; /* bytes of buffers and rings that belong to no port */
    /* Checked, though they may have failed that. The PCI ones are taken at the start, and port_open
     * takes the others. */
    const struct device *devices;
    size_t device_count;
    struct list arguments; /* of const char *, passed on after ours */
    bool telemetry;
    uint64_t port_memory[EAL_DEVICE_LIMIT]; /* bytes of each device's buffers */
    struct list cores;                      /* of uint64_t: those of pinned workers */
    bool needs_heap;                        /* `memory` is for DPDK's own tables, and not buffers */
    /* Each worker's store, where NICs could send from it if it lay in DPDK's heap. */
    size_t store_count;
    uint64_t store_memory; /* of each */
    bool running;          /* a process has started with these, and holds what it needs */
};

enum page_use {
    PAGES_NONE,
    /* No device needs DPDK's heap, so the buffers lie in one mapping of ours. DPDK cannot start a
     * second time, and so could not do without pages that vanish; this can. */
    PAGES_MAPPED,
    PAGES_IN_HEAP,
};

struct eal_plan {
    enum page_use pages;
    bool pages_off;         /* by the user's choice */
    bool pages_required;    /* the start fails without them */
    bool buffers_anywhere;  /* no device needs them in DPDK's heap */
    bool virtual_addresses; /* devices are given those, and not physical ones */
    bool store_in_heap;
    int main_core; /* DPDK keeps its own data on this core's NUMA node */
    int store_nodes[EAL_STORE_LIMIT];
    uint64_t buffers;        /* bytes, of all ports and none */
    uint64_t plain_heap;     /* the heap's size, unless it is in hugepages */
    uint64_t hugepage_bytes; /* with the store, if that is in the heap */
    uint64_t locked;         /* likewise */
};

/* Reads /sys, /proc and /dev under `root`, "" for this host's, and adds to the shortfalls. It plans
 * on past one that stops the start, as if that were mended. */
struct eal_plan eal_plan(const struct eal_options *options, const char *root,
                         struct shortfalls *shortfalls);

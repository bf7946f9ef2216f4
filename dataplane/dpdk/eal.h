/* Starts DPDK, which a process can do only once. */
#pragma once

#include "common/memory.h"
#include "dataplane/dpdk/eal_log.h"
#include "dataplane/dpdk/eal_plan.h"

/* But for telemetry it leaves no files, shares nothing with other processes, and keeps the caller's
 * CPU affinity. The plan must be for this host, with no shortfall that stops it. */
bool eal_start_planned(const struct eal_options *options, const struct eal_plan *plan,
                       struct error *error);

/* Plans, reports the shortfalls, and starts. */
bool eal_start(const struct eal_options *options, struct error *error);
void eal_stop(void);

/* Fails if NICs cannot reach some of the heap. Call it once all of that has been taken. */
bool eal_check_dma(struct error *error);

/* Whether the packet buffers are in them. */
bool eal_has_hugepages(void);

/* For tables: ordinary memory, in transparent huge pages unless hugepages are off. */
const struct memory_source *eal_table_memory(void);

/* For packet buffers, in whole pages; NULL where they must lie in DPDK's heap. One thread. */
const struct memory_source *eal_buffer_memory(void);

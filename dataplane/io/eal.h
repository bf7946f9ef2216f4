/* Starts DPDK, which a process can do only once. */
#pragma once

#include "common/memory.h"
#include "common/schema.h"
#include "dataplane/io/device.h"
#include "dataplane/io/hugepages.h"

#define EAL_OWN_MEMORY (24 * MIB) /* for drivers and the library itself */

struct eal_options {
    enum hugepage_mode hugepages;
    uint64_t memory;              /* bytes of buffers and rings that will be asked for */
    const struct device *devices; /* the PCI ones are taken now; port_open takes the others */
    size_t device_count;
    struct list arguments; /* of const char *, passed on after ours */
    bool telemetry;
};

/* But for telemetry it leaves no files, shares nothing with other processes, and keeps the caller's
 * CPU affinity. DPDK's log is held back for eal_explain until eal_show_log, unless the arguments
 * set a log level. */
bool eal_start(const struct eal_options *options, struct error *error);
void eal_stop(void);

bool eal_has_hugepages(void);

/* For tables: ordinary memory, in transparent huge pages unless hugepages are off. */
const struct memory_source *eal_table_memory(void);

/* Whether packet buffers may lie there too, since no device reads them by itself. */
bool eal_buffers_anywhere(void);

/* Adds what DPDK logged since the last call to an error. Always false. */
bool eal_explain(struct error *error);

/* Forgets what was logged so far. */
void eal_clear_log(void);

/* From now on, DPDK's messages go to stderr. */
void eal_show_log(void);

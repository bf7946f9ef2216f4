/* Measures the disk tier: reads beside fio's, memory hits with and without a disk, a loop larger
 * than the disk, and restarts after a crash. Each part makes the file anew, and removes it. */
#pragma once

#include <jansson.h>

#include "benches/throughput/case.h"

enum disk_part { PART_READS, PART_HITS, PART_LOOP, PART_RESTART, PART_COUNT };

extern const char *const disk_part_names[];

enum { DISK_ROUND_LIMIT = 25, SET_FACTOR = 20 };

struct disk_bench {
    const char *path;     /* of a file that does not exist yet */
    struct list parts;    /* of enum disk_part; all if it is empty */
    struct list restarts; /* of uint64_t: bytes on the disk at the crash */
    uint64_t memory;      /* the cache's; the set that is read is SET_FACTOR times as large */
    uint64_t payload, workers, window, downloads, rounds, duration;
    const char *fio, *cairnd; /* programs, for the parts that need them */
};

bool disk_bench_has_part(const struct disk_bench *bench, enum disk_part part);

/* Returns the results, or NULL. */
json_t *disk_bench_run(const struct disk_bench *bench, struct error *error);
bool disk_bench_print(json_t *document, struct error *error);

/* What the parts of the disk benchmark share. */
#pragma once

#include "benches/disk/disk_bench.h"
#include "benches/throughput/harness.h"

/* Each returns its results, or NULL. */
json_t *disk_bench_reads(const struct disk_bench *bench, struct error *error);
json_t *disk_bench_hits(const struct disk_bench *bench, struct error *error);
json_t *disk_bench_loop(const struct disk_bench *bench, struct error *error);
json_t *disk_bench_restarts(const struct disk_bench *bench, struct error *error);

/* A data set of the benchmark's names, and the disk that it is cached on. */
struct data_set {
    const struct disk_bench *bench;
    uint64_t packets;
    uint64_t capacity;
};

/* A set of about this many bytes, on a disk that holds all of it. */
struct data_set data_set_of(const struct disk_bench *bench, uint64_t bytes);
struct bench_case data_set_shape(const struct data_set *set);

/* These are for a process of its own. data_set_open starts a router, and waits until it has loaded
 * its disk; destroy the harness even if that fails. data_set_fill fetches the set once, as
 * `downloads` overlapping downloads. */
bool data_set_open(const struct data_set *set, struct harness *harness, struct error *error);
bool data_set_fill(const struct data_set *set, struct harness *harness, struct error *error);

/* Has the consumers ask for the set in order, from its start. Only while no traffic runs. */
void data_set_rewind(const struct data_set *set, struct harness *harness);

/* Runs the traffic until this many more answers have come, and then lets it end. */
bool data_set_read(struct harness *harness, uint64_t packets, struct error *error);

struct disk_counts data_set_counts(const struct harness *harness);

/* fio's reads of the first `size` bytes of a file, with direct I/O. */
struct fio_rates {
    double sequential; /* bytes a second */
    double random;     /* reads of 8 KiB a second */
};

bool fio_measure(const struct disk_bench *bench, uint64_t size, struct fio_rates *rates,
                 struct error *error);

/* A file beside the benchmark's own, for a log or the like. */
struct scratch_path {
    char text[PATH_MAX];
};

struct scratch_path scratch_path(const struct disk_bench *bench, const char *ending);

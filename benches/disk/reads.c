/* The parts that read from a running router. Only the disk's own hits count towards its rates. */
#include <stdlib.h>
#include <unistd.h>

#include "benches/disk/parts.h"
#include "benches/throughput/measure.h"
#include "benches/throughput/names.h"
#include "common/clock.h"
#include "common/json.h"
#include "common/log.h"
#include "tools/process/child.h"
#include "tools/report/statistics.h"

enum { LOOP_PASSES = 4, LOOP_DISK_FACTOR = 8, HIT_DISK_CAPACITY = 256 * MIB };

/* ---- Filling ---- */

struct filling {
    double rate;          /* bytes a second */
    double amplification; /* bytes written for each byte stored */
    uint64_t bytes, packets;
};

static bool fill(const void *set, void *result, struct error *error)
{
    struct harness harness;
    bool opened = data_set_open(set, &harness, error);
    uint64_t started = clock_now();
    bool filled = opened && data_set_fill(set, &harness, error);
    if (filled) {
        router_stop(harness.router);
        struct disk_counts counts = data_set_counts(&harness);
        *(struct filling *)result = (struct filling){
            .rate = (double)counts.stored_bytes * SECOND / (double)(clock_now() - started),
            .amplification = (double)counts.written_bytes / (double)MAX(counts.stored_bytes, 1),
            .bytes = counts.bytes,
            .packets = counts.entries};
    }
    harness_destroy(&harness);
    return filled;
}

/* ---- Reading again ---- */

struct reading {
    double hits, bytes; /* from the disk, a second */
    double waste;       /* bytes read for each byte of those hits */
    double misses;      /* the share of Interests that went upstream */
};

struct readings {
    struct reading sequential, random;
};

static bool measure(struct harness *harness, uint64_t duration, struct reading *reading,
                    struct error *error)
{
    for (uint64_t i = 0; i < harness->shape.workers; i++)
        WRITE_ONCE(harness->loads[i].last_interest, UINT64_MAX);
    harness_set_phase(harness, LOAD_RUN, true);
    harness_wait(harness, clock_now() + duration / 4);
    struct harness_sample before = harness_sample(harness);
    uint64_t read_before = data_set_counts(harness).read_bytes;
    harness_wait(harness, clock_now() + duration);
    struct harness_sample after = harness_sample(harness);
    double read = (double)(data_set_counts(harness).read_bytes - read_before);
    double hits = (double)(after.router.disk.hits - before.router.disk.hits);
    double bytes = hits * (double)harness->loads[0].data_size;
    double seconds = (double)(after.time - before.time) / SECOND;
    *reading = (struct reading){.hits = hits / seconds,
                                .bytes = bytes / seconds,
                                .waste = read / MAX(bytes, 1),
                                .misses = 1 - harness_hit_ratio(&before, &after)};
    harness_finish(harness, LOAD_DRAIN);
    return data_set_read(harness, 0, error);
}

static bool shuffle(const struct data_set *set, struct harness *harness, struct error *error)
{
    uint32_t *shuffled = allocated(bench_shuffled_objects(set->packets), error);
    if (shuffled)
        memcpy(harness->objects, shuffled, set->packets * sizeof *shuffled);
    free(shuffled);
    return shuffled;
}

static bool read_again(const void *context, void *result, struct error *error)
{
    const struct data_set *set = context;
    struct readings *readings = result;
    struct harness harness;
    bool measured = data_set_open(set, &harness, error);
    if (measured) {
        data_set_rewind(set, &harness);
        measured = measure(&harness, set->bench->duration, &readings->sequential, error) &&
                   shuffle(set, &harness, error) &&
                   measure(&harness, set->bench->duration, &readings->random, error);
    }
    harness_destroy(&harness);
    return measured;
}

/* Hits a second. `disk_path` may be NULL. */
static bool measure_hits(const struct disk_bench *bench, struct bench_case shape,
                         const char *disk_path, struct bench_result *result, struct error *error)
{
    struct bench_row row = {.shape = shape};
    struct bench_settings settings = {.duration = bench->duration,
                                      .rounds = 1,
                                      .eviction = -1,
                                      .disk_path = disk_path,
                                      .disk_capacity = HIT_DISK_CAPACITY};
    bool measured = bench_measure_all(&row, 1, &settings, error);
    *result = row.result;
    return measured;
}

enum figure {
    SEQUENTIAL,
    FIO_SEQUENTIAL,
    FROM_MEMORY,
    SEQUENTIAL_RATIO,
    SEQUENTIAL_WASTE,
    RANDOM,
    FIO_RANDOM,
    RANDOM_RATIO,
    RANDOM_WASTE,
    MISSES,
    FIGURES
};

static const char *const figure_keys[FIGURES] = {[SEQUENTIAL] = "sequential_bytes_per_s",
                                                 [FIO_SEQUENTIAL] = "fio_sequential_bytes_per_s",
                                                 [FROM_MEMORY] = "memory_bytes_per_s",
                                                 [SEQUENTIAL_RATIO] = "sequential_ratio",
                                                 [SEQUENTIAL_WASTE] = "sequential_read_per_byte",
                                                 [RANDOM] = "random_per_s",
                                                 [FIO_RANDOM] = "fio_random_per_s",
                                                 [RANDOM_RATIO] = "random_ratio",
                                                 [RANDOM_WASTE] = "random_read_per_byte",
                                                 [MISSES] = "miss_ratio"};

static bool run_round(const struct data_set *set, uint64_t bytes, double figures[FIGURES],
                      struct error *error)
{
    const struct disk_bench *bench = set->bench;
    struct bench_case in_memory = data_set_shape(set);
    in_memory.store /= SET_FACTOR;
    struct bench_result memory;
    struct readings own;
    struct fio_rates fio;
    if (!measure_hits(bench, in_memory, NULL, &memory, error) ||
        !child_call(read_again, set, &own, sizeof own, CHILD_EXITS, error) ||
        !fio_measure(bench, bytes, &fio, error))
        return false;
    figures[SEQUENTIAL] = own.sequential.bytes;
    figures[FIO_SEQUENTIAL] = fio.sequential;
    figures[FROM_MEMORY] = memory.pps * (double)memory.data_size;
    figures[SEQUENTIAL_RATIO] = own.sequential.bytes / MIN(fio.sequential, figures[FROM_MEMORY]);
    figures[SEQUENTIAL_WASTE] = own.sequential.waste;
    figures[RANDOM] = own.random.hits;
    figures[FIO_RANDOM] = fio.random;
    figures[RANDOM_RATIO] = own.random.hits / fio.random;
    figures[RANDOM_WASTE] = own.random.waste;
    figures[MISSES] = MAX(own.sequential.misses, own.random.misses);
    log_note("reads: %.2f in order, and %.2f at random", figures[SEQUENTIAL_RATIO],
             figures[RANDOM_RATIO]);
    return true;
}

json_t *disk_bench_reads(const struct disk_bench *bench, struct error *error)
{
    struct data_set set = data_set_of(bench, SET_FACTOR * bench->memory);
    struct filling filling;
    double rounds[DISK_ROUND_LIMIT][FIGURES];
    log_note("reads: writing %s", format_size(SET_FACTOR * bench->memory).text);
    if (!child_call(fill, &set, &filling, sizeof filling, CHILD_EXITS, error))
        return NULL;
    for (uint64_t round = 0; round < bench->rounds; round++)
        if (!run_round(&set, filling.bytes, rounds[round], error))
            return NULL;
    json_t *result =
        json_pack("{sI sI sI sf sf}", "set_packets", (json_int_t)set.packets, "stored_packets",
                  (json_int_t)filling.packets, "stored_bytes", (json_int_t)filling.bytes,
                  "write_bytes_per_s", filling.rate, "write_amplification", filling.amplification);
    for (int figure = 0; figure < FIGURES; figure++) {
        double values[DISK_ROUND_LIMIT];
        for (uint64_t round = 0; round < bench->rounds; round++)
            values[round] = rounds[round][figure];
        json_t *median = json_real_or_null(statistics_median(values, bench->rounds));
        result = json_merged(result, json_pack("{so}", figure_keys[figure], median));
    }
    return allocated(result, error);
}

/* ---- Hits in memory ---- */

json_t *disk_bench_hits(const struct disk_bench *bench, struct error *error)
{
    struct bench_case shape = {.traffic = TRAFFIC_HIT, BENCH_USUAL};
    double with[DISK_ROUND_LIMIT], without[DISK_ROUND_LIMIT], ratios[DISK_ROUND_LIMIT];
    for (uint64_t round = 0; round < bench->rounds; round++) {
        struct bench_result plain, tiered;
        unlink(bench->path);
        if (!measure_hits(bench, shape, NULL, &plain, error) ||
            !measure_hits(bench, shape, bench->path, &tiered, error))
            return NULL;
        without[round] = plain.pps;
        with[round] = tiered.pps;
        ratios[round] = tiered.pps / plain.pps;
    }
    return allocated(json_pack("{sf sf sf}", "with_disk_per_s",
                               statistics_median(with, bench->rounds), "without_disk_per_s",
                               statistics_median(without, bench->rounds), "ratio",
                               statistics_median(ratios, bench->rounds)),
                     error);
}

/* ---- A loop ---- */

struct looping {
    double hit_ratios[LOOP_PASSES]; /* of the disk alone */
    double written[LOOP_PASSES];    /* as a share of the set */
};

static bool run_passes(const struct data_set *set, struct harness *harness, struct looping *looping,
                       struct error *error)
{
    data_set_rewind(set, harness);
    for (int pass = 0; pass < LOOP_PASSES; pass++) {
        uint64_t hits = router_count(harness->router).disk.hits;
        uint64_t written = data_set_counts(harness).written_bytes;
        if (!data_set_read(harness, set->packets, error))
            return false;
        harness_wait(harness, clock_now() + SECOND / 2); /* for the last batch */
        hits = router_count(harness->router).disk.hits - hits;
        written = data_set_counts(harness).written_bytes - written;
        looping->hit_ratios[pass] = (double)hits / (double)set->packets;
        looping->written[pass] =
            (double)written / (double)(set->packets * harness->loads[0].data_size);
    }
    return true;
}

static bool loop(const void *set, void *result, struct error *error)
{
    struct harness harness;
    bool looped = data_set_open(set, &harness, error) && run_passes(set, &harness, result, error);
    harness_destroy(&harness);
    return looped;
}

json_t *disk_bench_loop(const struct disk_bench *bench, struct error *error)
{
    uint64_t capacity = LOOP_DISK_FACTOR * bench->memory;
    struct data_set set = data_set_of(bench, 2 * capacity);
    set.capacity = capacity;
    struct looping looping;
    log_note("loop: reading %s, %d times", format_size(2 * capacity).text, LOOP_PASSES);
    if (!child_call(loop, &set, &looping, sizeof looping, CHILD_EXITS, error))
        return NULL;
    json_t *passes = json_array();
    for (int pass = 0; pass < LOOP_PASSES; pass++)
        passes = json_appended(passes, json_pack("{si sf sf}", "pass", pass + 1, "disk_hit_ratio",
                                                 looping.hit_ratios[pass], "written_share",
                                                 looping.written[pass]));
    return allocated(json_pack("{sI so}", "capacity", (json_int_t)capacity, "passes", passes),
                     error);
}

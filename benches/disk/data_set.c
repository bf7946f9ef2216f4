#include "benches/disk/parts.h"
#include "common/clock.h"
#include "common/os/interrupt.h"
#include "dataplane/router/cache.h"

#define PATIENCE (60 * SECOND) /* without an answer */
#define PACKET_OVERHEAD 100    /* bytes beside the content, roughly */
#define DISK_MARGIN 1.15       /* for the records' heads, and regions that are open or spare */
#define SMALL_DISK_MARGIN (4 * MIB)

struct data_set data_set_of(const struct disk_bench *bench, uint64_t bytes)
{
    uint64_t packets = bytes / (bench->payload + PACKET_OVERHEAD);
    double size = (double)packets * (double)(bench->payload + PACKET_OVERHEAD + RECORD_HEAD_SIZE);
    return (struct data_set){.bench = bench,
                             .packets = packets,
                             .capacity = (uint64_t)(DISK_MARGIN * size) + SMALL_DISK_MARGIN};
}

/* With two routes, all names have one site, so each title is an object of 64 segments. */
struct bench_case data_set_shape(const struct data_set *set)
{
    return (struct bench_case){.traffic = TRAFFIC_HIT,
                               .payload = set->bench->payload,
                               .store = set->packets,
                               .routes = 2,
                               .workers = set->bench->workers};
}

bool data_set_open(const struct data_set *set, struct harness *harness, struct error *error)
{
    struct bench_case shape = data_set_shape(set);
    struct bench_settings settings = {.eviction = -1,
                                      .memory = set->bench->memory,
                                      .disk_path = set->bench->path,
                                      .disk_capacity = set->capacity,
                                      .window = set->bench->window};
    if (!harness_create(harness, &shape, &settings, error) || !harness_start(harness, error))
        return false;
    while (disk_health(disk_thread_disk(router_disk(harness->router))) == DISK_LOADING)
        harness_wait(harness, clock_now() + MILLISECOND);
    return true;
}

/* `downloads` equal parts of the set take turns, a segment at a time. */
static void interleave(const struct data_set *set, struct harness *harness, uint64_t downloads)
{
    uint64_t part = (set->packets + downloads - 1) / downloads, place = 0;
    for (uint64_t step = 0; step < part; step++)
        for (uint64_t object = step; object < set->packets; object += part)
            harness->objects[place++] = (uint32_t)object;
    for (uint64_t i = 0; i < set->bench->workers; i++)
        harness->loads[i].turn = 0;
}

void data_set_rewind(const struct data_set *set, struct harness *harness)
{
    interleave(set, harness, 1);
}

bool data_set_read(struct harness *harness, uint64_t packets, struct error *error)
{
    for (uint64_t i = 0; i < harness->shape.workers; i++) {
        struct load *load = &harness->loads[i];
        uint64_t share = packets * load->object_count / harness->shape.store;
        WRITE_ONCE(load->last_interest, READ_ONCE(load->counts.interests) + share);
    }
    harness_set_phase(harness, LOAD_RUN, true);
    uint64_t answers = 0, answered_at = clock_now();
    for (bool is_over = false; !is_over && !interrupted();) {
        harness_wait(harness, clock_now() + MILLISECOND);
        struct load_counts counts = harness_counts(harness);
        uint64_t wanted = 0;
        for (uint64_t i = 0; i < harness->shape.workers; i++)
            wanted += harness->loads[i].last_interest;
        is_over = counts.answers >= wanted;
        answered_at = counts.answers == answers ? answered_at : clock_now();
        answers = counts.answers;
        if (clock_now() - answered_at > PATIENCE)
            return fail_system(error, "%lu Interests were never answered", wanted - answers);
    }
    harness_set_phase(harness, LOAD_DRAIN, false);
    if (harness_counts(harness).wrong)
        return fail_system(error, "some of the answers that were checked were wrong");
    return !interrupted() || fail_system(error, "interrupted");
}

bool data_set_fill(const struct data_set *set, struct harness *harness, struct error *error)
{
    interleave(set, harness, set->bench->downloads);
    return data_set_read(harness, set->packets, error);
}

struct disk_counts data_set_counts(const struct harness *harness)
{
    return disk_count(disk_thread_disk(router_disk(harness->router)));
}

struct scratch_path scratch_path(const struct disk_bench *bench, const char *ending)
{
    struct scratch_path path;
    snprintf(path.text, sizeof path.text, "%s.%s", bench->path, ending);
    return path;
}

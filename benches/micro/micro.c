#include "benches/micro/micro.h"

#include <stdlib.h>

#include "common/clock.h"
#include "common/json.h"
#include "common/log.h"
#include "dataplane/dpdk/eal.h"
#include "tools/report/statistics.h"

enum { PASSES = 5, DPDK_BYTES_PER_ENTRY = 512 };

static const struct group {
    const char *name;
    micro_group_fn *run;
} all_groups[] = {
    {"codec", micro_codec},
    {"store", micro_store},
    {"pit", micro_pit},
    {"fib", micro_fib},
    {"dead-nonces", micro_dead_nonces},
    {"digest", micro_digest},
    {"neighbour", micro_neighbour},
    {0},
};

const char *micro_group_name_at(const void *table, size_t row)
{
    return all_groups[row].name;
}

static bool time_pass(struct micro *micro, const char *operation, struct micro_contender contender,
                      double *each)
{
    uint64_t start = clock_now();
    size_t right = contender.pass(micro, contender.state);
    *each = (double)(clock_now() - start) / (double)micro->entries;
    return right == micro->entries ||
           fail_system(micro->error, "%s, %s: %s gave %zu right answers of %zu", micro->group,
                       operation, contender.name, right, micro->entries);
}

json_t *micro_compare(struct micro *micro, const char *operation, struct micro_contender ours,
                      struct micro_contender other)
{
    double our_times[PASSES], other_times[PASSES] = {0};
    for (int i = 0; i < PASSES; i++)
        if (!time_pass(micro, operation, ours, &our_times[i]) ||
            (other.pass && !time_pass(micro, operation, other, &other_times[i])))
            return NULL;
    double own = statistics_median(our_times, PASSES),
           theirs = statistics_median(other_times, PASSES);
    json_t *row =
        json_pack("{ss ss sf ss? so so}", "group", micro->group, "operation", operation, "ns", own,
                  "other", other.name, "other_ns", other.pass ? json_real(theirs) : json_null(),
                  "speedup", other.pass ? json_real(theirs / own) : json_null());
    return allocated(json_array_append_new(micro->rows, row) == 0 ? row : NULL, micro->error);
}

bool micro_measure(struct micro *micro, const char *operation, micro_pass_fn *pass, void *state)
{
    return micro_compare(micro, operation, (struct micro_contender){"cairn", pass, state},
                         (struct micro_contender){0});
}

static struct micro_key *make_keys(size_t entries)
{
    struct micro_key *keys = calloc(3 * entries, sizeof *keys), *asked = keys + 2 * entries;
    struct random random = {1};
    for (size_t i = 0; keys && i < 2 * entries; i++)
        bench_name(keys[i].bytes, i, (uint32_t)entries);
    for (size_t i = 0; keys && i < entries; i++) {
        size_t other = random_below(&random, i + 1);
        asked[i] = asked[other];
        asked[other] = keys[i];
    }
    return keys;
}

static bool run_groups(struct micro *micro, const int *groups, size_t count)
{
    for (size_t i = 0; count ? i < count : all_groups[i].name != NULL; i++) {
        const struct group *group = &all_groups[count ? (size_t)groups[i] : i];
        log_note("measuring: %s", micro->group = group->name);
        bool done = group->run(micro);
        regions_release(&micro->regions);
        if (!done)
            return false;
    }
    return true;
}

json_t *micro_run(const int *groups, size_t count, size_t entries, struct error *error)
{
    entries = round_up(entries, MICRO_BURST);
    struct eal_options eal = {.memory = entries * DPDK_BYTES_PER_ENTRY, .needs_heap = true};
    if (!eal_start(&eal, error))
        return NULL;
    struct micro_key *keys = make_keys(entries);
    struct micro micro = {.entries = entries,
                          .keys = keys,
                          .asked = keys + 2 * entries,
                          .regions.source = eal_has_hugepages() ? &memory_lazy_huge : &memory_lazy,
                          .rows = json_array(),
                          .error = error};
    bool done = allocated(keys, error) && run_groups(&micro, groups, count);
    free(keys);
    eal_stop();
    return json_if_whole(micro.rows, done);
}

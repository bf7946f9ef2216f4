#include "benches/throughput/measure.h"

#include <errno.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include <rte_cycles.h>

#include "benches/throughput/bare.h"
#include "benches/throughput/churn.h"
#include "benches/throughput/hardware.h"
#include "common/clock.h"
#include "common/log.h"
#include "common/sort.h"
#include "dataplane/dpdk/eal.h"
#include "tools/process/child.h"
#include "tools/report/statistics.h"

/* The rate is the median of this many slices, which a moment's disturbance does not move. */
enum { SLICES = 9 };

static double cpu_seconds(void)
{
    struct timespec used;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    return (double)used.tv_sec + (double)used.tv_nsec / SECOND;
}

static bool measure_idle(struct rig *rig, uint64_t duration, struct bench_result *result,
                         struct error *error)
{
    if (!rig_start(rig, error))
        return false;
    rig_wait(rig, clock_now() + WORKER_IDLE_AFTER);
    double used = cpu_seconds();
    uint64_t start = clock_now();
    rig_wait(rig, start + duration);
    result->cpu = (cpu_seconds() - used) * SECOND / (double)(clock_now() - start);
    return true;
}

static bool measure_slice(struct rig *rig, uint64_t duration, uint64_t *updates, double *pps,
                          struct error *error)
{
    uint64_t frames = rig_counts(rig).frames, start = clock_now();
    if (!updates)
        rig_wait(rig, start + duration);
    else if (!churn_run(rig, start + duration, updates, error))
        return false;
    *pps = rig_rate_since(rig, frames, start);
    return true;
}

/* Under churn, slices with and without it take turns. */
static bool measure_rate(struct rig *rig, uint64_t duration, struct bench_result *result,
                         struct error *error)
{
    double rates[SLICES], unchurned[SLICES] = {0};
    uint64_t updates = 0, churned_for = 0;
    for (int i = 0; i < SLICES; i++) {
        if (rig->shape.churn && !measure_slice(rig, duration / SLICES, NULL, &unchurned[i], error))
            return false;
        churned_for -= clock_now();
        if (!measure_slice(rig, duration / SLICES, rig->shape.churn ? &updates : NULL, &rates[i],
                           error))
            return false;
        churned_for += clock_now();
    }
    result->pps = statistics_median(rates, SLICES);
    result->unchurned_pps = statistics_median(unchurned, SLICES);
    result->churn_rate = (double)updates * SECOND / (double)churned_for;
    return true;
}

static void note_latency(struct rig *rig, struct bench_result *result)
{
    struct histogram *all = &rig->loads[0].latency;
    for (uint64_t i = 1; i < rig->shape.workers; i++) {
        all->count += rig->loads[i].latency.count;
        for (size_t bucket = 0; bucket < COUNT_OF(all->buckets); bucket++)
            all->buckets[bucket] += rig->loads[i].latency.buckets[bucket];
    }
    double cycle = SECOND / (double)rte_get_tsc_hz();
    result->latency_p50 = histogram_quantile(all, 0.5) * cycle;
    result->latency_p99 = histogram_quantile(all, 0.99) * cycle;
}

/* Ends the traffic, and accounts for every Interest. */
static bool conclude(struct rig *rig, const struct rig_sample *before, struct bench_result *result,
                     struct error *error)
{
    struct rig_sample after = rig_sample(rig);
    rig_finish(rig, LOAD_DRAIN);
    router_stop(rig->router);
    struct rig_sample end = rig_sample(rig);
    result->packets = after.counts.frames - before->counts.frames;
    double frames = (double)MAX(result->packets, 1);
    result->bps = result->pps * 8 * (double)(after.counts.bytes - before->counts.bytes) / frames;
    result->cpu_pps = frames * SECOND / (double)(after.cpu - before->cpu);
    result->cycles = (double)(rte_get_tsc_hz() * rig->shape.workers) / result->pps;
    result->hit_ratio = rig_hit_ratio(before, &after);
    result->handed_off =
        (double)(after.router.link_handed_off - before->router.link_handed_off) / frames;
    result->lost = end.counts.interests - end.router.traffic.data_out - end.router.pit_aggregated;
    result->data_size = rig->loads[0].data_size;
    note_latency(rig, result);

    if (end.counts.wrong)
        return fail_system(error, "%lu of the answers that were checked were wrong",
                           end.counts.wrong);
    if (!result->packets)
        return fail_system(error, "no packet was forwarded; give it a longer --duration");
    if (rig->shape.traffic != TRAFFIC_ZIPF &&
        result->hit_ratio != (rig->shape.traffic == TRAFFIC_HIT))
        return fail_system(error, "%.3f%% of the Interests hit", 100 * result->hit_ratio);
    return true;
}

static bool measure_counted(struct rig *rig, uint64_t packets, struct bench_result *result,
                            struct error *error)
{
    rig_finish(rig, LOAD_FILL);
    rig_set_phase(rig, LOAD_RUN, false);
    struct rig_sample before = rig_sample(rig);
    rig_poll(rig, packets);
    result->pps = (double)(rig_counts(rig).frames - before.counts.frames) * SECOND /
                  (double)(clock_now() - before.time);
    return conclude(rig, &before, result, error);
}

/* The bare loop runs before and after the router, to see the same machine on average. */
static bool measure_timed(struct rig *rig, uint64_t duration, struct bench_result *result,
                          struct error *error)
{
    double bare_before, bare_after;
    if (!bare_measure(rig, duration / 6, &bare_before, error) || !rig_start(rig, error))
        return false;
    uint64_t memory = hardware_own_memory();
    rig_finish(rig, LOAD_FILL);
    result->entry_memory = ((double)hardware_own_memory() - (double)memory) /
                           (double)MAX(rig_sample(rig).router.cache_entries, 1);

    rig_set_phase(rig, LOAD_RUN, false);
    rig_wait(rig, clock_now() + duration / 4);
    rig_set_phase(rig, LOAD_RUN, true);
    struct rig_sample before = rig_sample(rig);
    if (!measure_rate(rig, duration, result, error) || !conclude(rig, &before, result, error) ||
        !bare_measure(rig, duration / 6, &bare_after, error))
        return false;
    result->bare_pps = (bare_before + bare_after) / 2;
    return true;
}

/* What the child leaves for its parent. */
struct outcome {
    struct bench_result result;
    struct error error;
};

static bool measure_here(const struct bench_case *shape, const struct bench_settings *settings,
                         struct bench_result *result, struct error *error)
{
    struct rig rig;
    bool done = rig_create(&rig, shape, settings, error);
    if (done) {
        result->hugepages = eal_has_hugepages();
        done = shape->traffic == TRAFFIC_IDLE
                   ? measure_idle(&rig, settings->duration, result, error)
               : settings->packets ? measure_counted(&rig, settings->packets, result, error)
                                   : measure_timed(&rig, settings->duration, result, error);
    }
    rig_destroy(&rig);
    return done;
}

static bool measure_in_child(const struct bench_case *shape, const struct bench_settings *settings,
                             struct bench_result *result, struct error *error)
{
    struct outcome *outcome =
        mmap(NULL, sizeof *outcome, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (outcome == MAP_FAILED)
        return fail_memory(error);
    pid_t child = child_fork(CHILD_TIED);
    if (child == 0)
        _exit(!measure_here(shape, settings, &outcome->result, &outcome->error));
    int status = -1;
    if (child < 0 || waitpid(child, &status, 0) < 0)
        error_set(error, ERROR_SYSTEM, "cannot run a process: %s", strerror(errno));
    else if (WIFSIGNALED(status))
        error_set(error, ERROR_SYSTEM, "its process ended by a signal: %s",
                  strsignal(WTERMSIG(status)));
    else if (status && !outcome->error.kind)
        error_set(error, ERROR_SYSTEM, "its process failed with status %d", WEXITSTATUS(status));
    else
        *error = outcome->error;
    *result = outcome->result;
    munmap(outcome, sizeof *outcome);
    return status == 0 || fail_within(error, "case %s", bench_case_label(shape).text);
}

static int compare_results(const void *left, const void *right)
{
    /* A case has either a rate or, when idle, a use of the processor. */
    const struct bench_result *a = left, *b = right;
    return COMPARE(a->pps + a->cpu, b->pps + b->cpu);
}

/* Rounds go over all cases in turn, so that a slow minute does not fall on one of them. */
bool bench_measure_all(struct bench_row *rows, size_t count, const struct bench_settings *settings,
                       struct error *error)
{
    size_t rounds = settings->rounds, total = count * rounds;
    struct bench_result *results = allocated(calloc(total + 1, sizeof *results), error);
    bool done = results;
    for (size_t step = 0; done && step < total; step++) {
        const struct bench_case *shape = &rows[step % count].shape;
        log_note("%zu of %zu: %s", step + 1, total, bench_case_label(shape).text);
        done = measure_in_child(shape, settings, &results[step % count * rounds + step / count],
                                error);
    }
    for (size_t i = 0; done && i < count; i++) {
        struct bench_result *own = &results[i * rounds];
        for (rows[i].rounds = 0; rows[i].rounds < rounds; rows[i].rounds++)
            rows[i].rates[rows[i].rounds] = own[rows[i].rounds].pps;
        qsort(own, rounds, sizeof *own, compare_results);
        rows[i].result = own[rounds / 2];
        for (size_t round = 0; round < rounds; round++)
            rows[i].result.lost = MAX(rows[i].result.lost, own[round].lost);
    }
    free(results);
    return done;
}

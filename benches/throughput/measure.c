#include "benches/throughput/measure.h"

#include <stdlib.h>

#include <rte_cycles.h>

#include "benches/throughput/hardware.h"
#include "benches/throughput/harness.h"
#include "benches/throughput/names.h"
#include "common/clock.h"
#include "common/log.h"
#include "common/sort.h"
#include "dataplane/dpdk/eal.h"
#include "dataplane/dpdk/thread.h"
#include "dataplane/mgmt/json/operations.h"
#include "dataplane/router/faces.h"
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

static bool measure_idle(struct harness *harness, uint64_t duration, struct bench_result *result,
                         struct error *error)
{
    if (!harness_start(harness, error))
        return false;
    harness_wait(harness, clock_now() + WORKER_IDLE_AFTER);
    double used = cpu_seconds();
    uint64_t start = clock_now();
    harness_wait(harness, start + duration);
    result->cpu = (cpu_seconds() - used) * SECOND / (double)(clock_now() - start);
    return true;
}

/* Even updates remove a route, and the next one puts it back. */
static bool update_route(struct harness *harness, uint64_t number, struct error *error)
{
    uint8_t room[BENCH_NAME_SIZE];
    char uri[NAME_URI_ROOM], request[512];
    uint32_t route =
        1 + scale_to((uint32_t)random_mix(number / 2), (uint32_t)harness->shape.routes - 1);
    int size = snprintf(request, sizeof request,
                        "{\"version\":%d,\"operation\":\"route.%s\","
                        "\"arguments\":{\"prefix\":\"%.200s\",\"face\":\"producer\"}}",
                        MANAGEMENT_VERSION, number % 2 ? "add" : "remove",
                        name_to_uri(bench_route(room, route), uri));
    json_t *reply =
        operations_answer(&(struct management){.router = harness->router}, request, (size_t)size);
    bool done = json_object_get(reply, "result");
    json_decref(reply);
    return done || fail_system(error, "the router refused %s", request);
}

/* Removes routes that carry traffic and adds them again, as management requests, at a steady rate.
 * Meanwhile their traffic follows /bench. Runs on the caller's thread until a time, and adds to
 * *updates. */
static bool churn_run(struct harness *harness, uint64_t until, uint64_t *updates,
                      struct error *error)
{
    uint64_t start = clock_now(), first = *updates;
    for (uint64_t now = start; now < until;) {
        harness_wait(harness, MIN(now + MILLISECOND, until));
        now = clock_now();
        uint64_t due =
            first + (MIN(now, until) - start) / MICROSECOND * harness->shape.churn / 1000000;
        for (; (*updates < due && clock_now() < until + ROUTER_TICK) || *updates % 2; ++*updates)
            if (!update_route(harness, *updates, error))
                return false;
    }
    return true;
}

static bool measure_slice(struct harness *harness, uint64_t duration, uint64_t *updates,
                          double *pps, struct error *error)
{
    uint64_t frames = harness_counts(harness).frames, start = clock_now();
    if (!updates)
        harness_wait(harness, start + duration);
    else if (!churn_run(harness, start + duration, updates, error))
        return false;
    *pps = harness_rate_since(harness, frames, start);
    return true;
}

/* Under churn, slices with and without it take turns. */
static bool measure_rate(struct harness *harness, uint64_t duration, struct bench_result *result,
                         struct error *error)
{
    double rates[SLICES], unchurned[SLICES] = {0};
    uint64_t updates = 0, churned_for = 0;
    for (int i = 0; i < SLICES; i++) {
        if (harness->shape.churn &&
            !measure_slice(harness, duration / SLICES, NULL, &unchurned[i], error))
            return false;
        churned_for -= clock_now();
        if (!measure_slice(harness, duration / SLICES, harness->shape.churn ? &updates : NULL,
                           &rates[i], error))
            return false;
        churned_for += clock_now();
    }
    result->pps = statistics_median(rates, SLICES);
    result->unchurned_pps = statistics_median(unchurned, SLICES);
    result->churn_rate = (double)updates * SECOND / (double)churned_for;
    return true;
}

static void note_latency(struct harness *harness, struct bench_result *result)
{
    struct histogram *all = &harness->loads[0].latency;
    for (uint64_t i = 1; i < harness->shape.workers; i++) {
        all->count += harness->loads[i].latency.count;
        for (size_t bucket = 0; bucket < COUNT_OF(all->buckets); bucket++)
            all->buckets[bucket] += harness->loads[i].latency.buckets[bucket];
    }
    double cycle = SECOND / (double)rte_get_tsc_hz();
    result->latency_p50 = histogram_quantile(all, 0.5) * cycle;
    result->latency_p99 = histogram_quantile(all, 0.99) * cycle;
}

/* Ends the traffic, and accounts for every Interest. */
static bool conclude(struct harness *harness, const struct harness_sample *before,
                     struct bench_result *result, struct error *error)
{
    struct harness_sample after = harness_sample(harness);
    harness_finish(harness, LOAD_DRAIN);
    router_stop(harness->router);
    struct harness_sample end = harness_sample(harness);
    result->packets = after.counts.frames - before->counts.frames;
    double frames = (double)MAX(result->packets, 1);
    result->bps = result->pps * 8 * (double)(after.counts.bytes - before->counts.bytes) / frames;
    result->cpu_pps = frames * SECOND / (double)(after.cpu - before->cpu);
    result->cycles = (double)(rte_get_tsc_hz() * harness->shape.workers) / result->pps;
    result->hit_ratio = harness_hit_ratio(before, &after);
    result->handed_off =
        (double)(after.router.link_handed_off - before->router.link_handed_off) / frames;
    result->lost = end.counts.interests - end.router.traffic.data_out - end.router.pit_aggregated;
    result->compared = end.counts.compared;
    result->data_size = harness->loads[0].data_size;
    note_latency(harness, result);

    if (end.counts.wrong)
        return fail_system(error, "%lu of the answers that were checked were wrong",
                           end.counts.wrong);
    if (end.router.trust_unasked)
        return fail_system(error,
                           "%lu Data packets came from a face that was not asked, and so "
                           "were not cached",
                           end.router.trust_unasked);
    if (!result->packets)
        return fail_system(error, "no packet was forwarded; give it a longer --duration");
    if (harness->shape.traffic != TRAFFIC_ZIPF &&
        result->hit_ratio != (harness->shape.traffic == TRAFFIC_HIT))
        return fail_system(error, "%.3f%% of the Interests hit", 100 * result->hit_ratio);
    return true;
}

static bool measure_counted(struct harness *harness, uint64_t packets, struct bench_result *result,
                            struct error *error)
{
    harness_finish(harness, LOAD_FILL);
    harness_set_phase(harness, LOAD_RUN, false);
    struct harness_sample before = harness_sample(harness);
    harness_poll(harness, packets);
    result->pps = (double)(harness_counts(harness).frames - before.counts.frames) * SECOND /
                  (double)(clock_now() - before.time);
    return conclude(harness, &before, result, error);
}

/* The baseline: the harness's own port and traffic under a loop that only readdresses frames. */
struct bare_loop {
    struct thread thread;
    uint16_t port, queue;
    const bool *stopping;
};

static void run_bare_loop(void *context)
{
    const struct bare_loop *loop = context;
    while (!READ_ONCE(*loop->stopping)) {
        struct rte_mbuf *frames[ENGINE_BURST];
        uint16_t count = rte_eth_rx_burst(loop->port, loop->queue, frames, ENGINE_BURST);
        for (uint16_t i = 0; i < count; i++) {
            struct rte_ether_hdr *header = rte_pktmbuf_mtod(frames[i], struct rte_ether_hdr *);
            bool asking = rte_is_same_ether_addr(&header->src_addr, &load_consumer);
            header->dst_addr = asking ? load_producer : load_consumer;
            header->src_addr = load_router;
        }
        uint16_t sent = rte_eth_tx_burst(loop->port, loop->queue, frames, count);
        rte_pktmbuf_free_bulk(frames + sent, count - sent);
    }
}

/* Frames a second, with a thread on each worker's core. Only while the workers do not run. */
static bool bare_measure(struct harness *harness, uint64_t duration, double *pps,
                         struct error *error)
{
    struct bare_loop loops[WORKER_LIMIT] = {0};
    bool stopping = false, started = true;
    uint32_t count = (uint32_t)harness->shape.workers;
    harness_set_phase(harness, LOAD_RUN, false);
    for (uint32_t i = 0; started && i < count; i++) {
        loops[i] = (struct bare_loop){.port = router_port(harness->router, 0)->id,
                                      .queue = (uint16_t)i,
                                      .stopping = &stopping};
        started = thread_start(&loops[i].thread, "bare", harness_core(harness, i), run_bare_loop,
                               &loops[i], error);
    }
    clock_sleep(duration / 5);
    uint64_t frames = harness_counts(harness).frames, start = clock_now();
    clock_sleep(duration);
    *pps = started ? harness_rate_since(harness, frames, start) : 0;

    WRITE_ONCE(stopping, true);
    for (uint32_t i = 0; i < count; i++) {
        thread_join(&loops[i].thread);
        load_reset(&harness->loads[i]);
    }
    harness_set_phase(harness, LOAD_DRAIN, false);
    return started;
}

/* The bare loop runs before and after the router, to see the same machine on average. */
static bool measure_timed(struct harness *harness, uint64_t duration, struct bench_result *result,
                          struct error *error)
{
    double bare_before, bare_after;
    if (!bare_measure(harness, duration / 6, &bare_before, error) || !harness_start(harness, error))
        return false;
    uint64_t memory = hardware_own_memory();
    harness_finish(harness, LOAD_FILL);
    result->entry_memory = ((double)hardware_own_memory() - (double)memory) /
                           (double)MAX(harness_sample(harness).router.cache_entries, 1);

    harness_set_phase(harness, LOAD_RUN, false);
    harness_wait(harness, clock_now() + duration / 4);
    harness_set_phase(harness, LOAD_RUN, true);
    struct harness_sample before = harness_sample(harness);
    if (!measure_rate(harness, duration, result, error) ||
        !conclude(harness, &before, result, error) ||
        !bare_measure(harness, duration / 6, &bare_after, error))
        return false;
    result->bare_pps = (bare_before + bare_after) / 2;
    return true;
}

struct case_run {
    const struct bench_case *shape;
    const struct bench_settings *settings;
};

static bool measure_here(const void *context, void *outcome, struct error *error)
{
    const struct bench_case *shape = ((const struct case_run *)context)->shape;
    const struct bench_settings *settings = ((const struct case_run *)context)->settings;
    struct bench_result *result = outcome;
    struct harness harness;
    bool done = harness_create(&harness, shape, settings, error);
    if (done) {
        result->hugepages = eal_has_hugepages();
        done = shape->traffic == TRAFFIC_IDLE
                   ? measure_idle(&harness, settings->duration, result, error)
               : settings->packets ? measure_counted(&harness, settings->packets, result, error)
                                   : measure_timed(&harness, settings->duration, result, error);
    }
    harness_destroy(&harness);
    return done;
}

static bool measure_in_child(const struct bench_case *shape, const struct bench_settings *settings,
                             struct bench_result *result, struct error *error)
{
    struct case_run run = {.shape = shape, .settings = settings};
    return child_call(measure_here, &run, result, sizeof *result, CHILD_EXITS, error) ||
           fail_within(error, "case %s", bench_case_label(shape).text);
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

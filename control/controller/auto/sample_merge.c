#include "control/controller/auto/sample_merge.h"

#include <stdlib.h>

#include "common/sort.h"
#include "strategies/policy/compiled_policy.h"

#define ANSWER_TIME (250 * MILLISECOND) /* the Data for a younger request may be on its way */
#define LEAST_OVERLAP 0.3 /* of the Data must lie in the time that all samples cover */

struct event {
    struct trial_request request;
    enum sample_kind kind;
};

struct merge {
    struct merged_sample *sample;
    const struct sample_rules *rules;
    struct event *events;
    size_t count;
    uint64_t complete_from; /* no router has lost an event since */
};

static uint64_t before_now(const struct merge *merge, uint64_t age)
{
    return merge->rules->now - MIN(age, merge->rules->now);
}

static void add_events(struct merge *merge, const struct merged_demand *demand, uint32_t router,
                       const struct sample_report *report)
{
    const struct sample_rules *rules = merge->rules;
    if (report->overflowed) {
        merge->sample->overflowed = true;
        merge->complete_from = MAX(merge->complete_from, before_now(merge, report->complete_for));
    }
    for (size_t i = 0; i < report->count; i++) {
        const struct sample_event *event = &report->events[i];
        uint64_t segment;
        struct name name = object_of(event->name, rules->object_rule, &segment);
        uint64_t object = name_hash(name, rules->seed);
        const struct problem_origin *origin = demand_merge_origin(demand, event->name);
        if (!origin || segment >= UINT32_MAX || !is_sampled(object, segment, rules->one_in))
            continue;
        merge->events[merge->count++] =
            (struct event){.request = {.time = before_now(merge, event->time),
                                       .object = object,
                                       .segment = (uint32_t)segment,
                                       .router = (uint16_t)router,
                                       .egress = (uint16_t)origin->egress,
                                       .is_whole = name.size == event->name.size},
                           .kind = event->kind};
    }
}

static int compare_packets(const struct event *a, const struct event *b)
{
    return compare_then(COMPARE(a->request.object, b->request.object),
                        COMPARE(a->request.segment, b->request.segment));
}

/* Data comes before the requests that it answers. */
static int by_packet_and_router_latest_first(const void *left, const void *right)
{
    const struct event *a = left, *b = right;
    int by_time =
        compare_then(COMPARE(b->request.time, a->request.time), COMPARE(b->kind, a->kind));
    return compare_then(compare_packets(a, b),
                        compare_then(COMPARE(a->request.router, b->request.router), by_time));
}

/* The events are those of one packet. */
static void take_packet(struct merge *merge, const struct event *first, const struct event *end)
{
    struct merged_sample *sample = merge->sample;
    bool exists = false;
    for (const struct event *event = first; event < end; event++)
        exists |= event->kind != SAMPLE_MISS;
    const struct event *data = NULL;
    for (const struct event *event = first; event < end; event++) {
        uint64_t time = event->request.time;
        bool is_request = event->kind == SAMPLE_MISS || event->kind == SAMPLE_HIT;
        if (time < merge->complete_from || (!exists && time < before_now(merge, ANSWER_TIME)))
            continue;
        if (is_request)
            sample->step.requests[sample->step.count++] = event->request;
        else
            data = event;
        sample->delivered.requests += is_request;
        sample->delivered.backbone += event->kind == SAMPLE_FROM_PEER;
        sample->delivered.origin += event->kind == SAMPLE_FROM_ORIGIN;
        if (event->kind == SAMPLE_MISS && data && data->request.router == event->request.router)
            sample->delivered.latency += (double)(data->request.time - time) / MILLISECOND;
    }
}

static void take_packets(struct merge *merge)
{
    qsort(merge->events, merge->count, sizeof *merge->events, by_packet_and_router_latest_first);
    const struct event *end = merge->events + merge->count;
    for (const struct event *first = merge->events, *next; first < end; first = next) {
        next = first + 1;
        while (next < end && compare_packets(first, next) == 0)
            next++;
        take_packet(merge, first, next);
    }
}

/* They do not if one router is flooded with hits, and so has lost all but its last moments. */
static bool samples_overlap(const struct merge *merge)
{
    size_t all = 0, covered = 0;
    for (const struct event *event = merge->events; event < merge->events + merge->count; event++) {
        bool is_data = event->kind == SAMPLE_FROM_PEER || event->kind == SAMPLE_FROM_ORIGIN;
        all += is_data;
        covered += is_data && event->request.time >= merge->complete_from;
    }
    return (double)covered >= LEAST_OVERLAP * (double)all;
}

/* Keeps the latest requests, and at most `each` of any router. */
static void keep_latest(struct sample_step *step, size_t each)
{
    sample_step_sort(step);
    uint32_t taken[DISTANCES_ROUTER_LIMIT] = {0};
    struct trial_request *end = step->requests + step->count, *first = end;
    for (size_t i = step->count; i-- && end - first < STEP_REQUEST_LIMIT;)
        if (taken[step->requests[i].router]++ < each)
            *--first = step->requests[i];
    step->count = (size_t)(end - first);
    memmove(step->requests, first, step->count * sizeof *first);
    struct trial_request *fitted = reallocarray(step->requests, step->count + 1, sizeof *fitted);
    if (fitted)
        step->requests = fitted;
}

bool sample_merge(struct merged_sample *sample, const struct merged_demand *demand,
                  const struct demand_report *reports, const struct sample_rules *rules,
                  uint64_t *heard_until, struct error *error)
{
    uint32_t routers = demand->problem.topology->node_count;
    size_t events = 1;
    for (uint32_t router = 0; router < routers; router++)
        events += reports[router].sample.count;
    *sample = (struct merged_sample){.step.requests = calloc(events, sizeof(struct trial_request))};
    struct merge merge = {
        .sample = sample, .rules = rules, .events = calloc(events, sizeof(struct event))};
    if (!merge.events || !sample->step.requests) {
        free(merge.events);
        return fail_memory(error);
    }
    for (uint32_t router = 0; router < routers; router++) {
        const struct sample_report *report = &reports[router].sample;
        if (!report->until || report->until == heard_until[router])
            continue;
        heard_until[router] = report->until;
        add_events(&merge, demand, router, report);
    }
    bool overlap = samples_overlap(&merge);
    if (!overlap)
        merge.complete_from = 0;
    take_packets(&merge);
    free(merge.events);
    sample->requests = sample->step.count;
    if (!overlap)
        sample->delivered = (struct trial_outcome){0};
    keep_latest(&sample->step, overlap ? STEP_REQUEST_LIMIT : STEP_REQUEST_LIMIT / 4);
    return true;
}

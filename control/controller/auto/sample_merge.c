#include "control/controller/auto/sample_merge.h"

#include <stdlib.h>

#include "common/sort.h"
#include "strategies/policy/compiled_policy.h"

#define ANSWER_TIME (4 * SECOND) /* Data that comes later answers another request */
#define LEAST_OVERLAP 0.3        /* of the Data must lie in the time that all samples cover */
#define OUTLIER_FACTOR 8         /* times the median wait for Data; longer waits count as that */
enum { WAITING_LIMIT = 100000 };

struct merged_event {
    struct trial_request request;
    enum sample_kind kind;
    uint64_t wait; /* of a miss, for its Data; NO_ANSWER if none came */
};

#define NO_ANSWER UINT64_MAX

struct merge {
    struct sample_merger *merger;
    struct merged_sample *sample;
    const struct sample_rules *rules;
    struct merged_event *events;
    size_t count;
    uint64_t complete_from; /* no router has lost an event since */
    bool lacks_a_sample;
    uint64_t *waits;
    size_t wait_count;
    double bytes, sized; /* of the requests whose size is known, and their number */
};

static uint64_t before_now(const struct merge *merge, uint64_t age)
{
    return merge->rules->now - MIN(age, merge->rules->now);
}

static bool is_data(const struct merged_event *event)
{
    return event->kind == SAMPLE_FROM_PEER || event->kind == SAMPLE_FROM_ORIGIN;
}

static void add_events(struct merge *merge, const struct merged_demand *demand, uint32_t router,
                       const struct sample_report *report)
{
    const struct sample_rules *rules = merge->rules;
    if (report->overflowed)
        merge->complete_from = MAX(merge->complete_from, before_now(merge, report->complete_for));
    for (size_t i = 0; i < report->count; i++) {
        const struct sample_event *event = &report->events[i];
        uint64_t segment;
        struct name name = object_of(event->name, rules->object_rule, &segment);
        uint64_t object = name_hash(name, rules->seed);
        const struct problem_origin *origin = demand_merge_origin(demand, event->name);
        if (!origin || segment >= UINT32_MAX || !is_sampled(object, segment, rules->one_in))
            continue;
        merge->events[merge->count++] =
            (struct merged_event){.request = {.time = before_now(merge, event->time),
                                              .object = object,
                                              .segment = (uint32_t)segment,
                                              .router = (uint16_t)router,
                                              .egress = (uint16_t)origin->egress,
                                              .size = event->size,
                                              .is_whole = name.size == event->name.size},
                                  .kind = event->kind};
    }
}

static void gather_events(struct merge *merge, const struct merged_demand *demand,
                          const struct demand_report *reports)
{
    struct sample_merger *merger = merge->merger;
    const struct problem *problem = &demand->problem;
    bool is_egress[DISTANCES_ROUTER_LIMIT] = {0};
    for (uint32_t i = 0; i < problem->origin_count; i++)
        is_egress[problem->origins[i].egress] = true;
    for (size_t i = 0; i < merger->waiting_count; i++) {
        const struct trial_request *request = &merger->waiting[i].request;
        if (is_egress[request->egress] &&
            is_sampled(request->object, request->segment, merge->rules->one_in))
            merge->events[merge->count++] = merger->waiting[i];
    }
    merger->waiting_count = 0;
    for (uint32_t router = 0; router < problem->topology->node_count; router++) {
        const struct sample_report *report = &reports[router].sample;
        if (!report->events || report->until == merger->heard_until[router]) {
            merge->lacks_a_sample |= demand_report_came(&reports[router]);
            continue;
        }
        merger->heard_until[router] = report->until;
        add_events(merge, demand, router, report);
    }
}

/* They do not if one router is flooded with hits, and so has lost all but its last moments. */
static bool samples_overlap(const struct merge *merge)
{
    size_t all = 0, covered = 0;
    for (const struct merged_event *event = merge->events; event < merge->events + merge->count;
         event++) {
        all += is_data(event);
        covered += is_data(event) && event->request.time >= merge->complete_from;
    }
    return (double)covered >= LEAST_OVERLAP * (double)all;
}

static int compare_packets(const struct merged_event *a, const struct merged_event *b)
{
    return compare_then(COMPARE(a->request.object, b->request.object),
                        COMPARE(a->request.segment, b->request.segment));
}

/* Data comes before the requests that it answers. */
static int by_packet_and_router_latest_first(const void *left, const void *right)
{
    const struct merged_event *a = left, *b = right;
    int by_time =
        compare_then(COMPARE(b->request.time, a->request.time), COMPARE(b->kind, a->kind));
    return compare_then(compare_packets(a, b),
                        compare_then(COMPARE(a->request.router, b->request.router), by_time));
}

/* Finds how long each miss of one packet waited. Returns the time of the first that may still get
 * its Data, or NO_ANSWER. */
static uint64_t pair_with_data(const struct merge *merge, struct merged_event *first,
                               struct merged_event *end)
{
    uint64_t open_from = NO_ANSWER;
    const struct trial_request *data = NULL;
    for (struct merged_event *event = first; event < end; event++) {
        const struct trial_request *request = &event->request;
        event->wait = 0;
        if (is_data(event))
            data = request;
        if (event->kind != SAMPLE_MISS)
            continue;
        bool answered =
            data && data->router == request->router && data->time - request->time <= ANSWER_TIME;
        event->wait = answered ? data->time - request->time : NO_ANSWER;
        if (!answered && request->time >= before_now(merge, ANSWER_TIME))
            open_from = MIN(open_from, request->time);
    }
    return open_from;
}

/* The events are those of one packet. Data that no sampled request brought counts for nothing. */
static void take_packet(struct merge *merge, struct merged_event *first, struct merged_event *end)
{
    struct sample_merger *merger = merge->merger;
    struct merged_sample *sample = merge->sample;
    uint64_t open_from = pair_with_data(merge, first, end);
    uint16_t size = 0;
    for (const struct merged_event *event = first; event < end; event++)
        size = MAX(size, event->request.size);
    struct trial_outcome cost = {0};
    for (struct merged_event *event = first; event < end; event++) {
        event->request.size = size;
        if (event->request.time >= open_from && merger->waiting_count < WAITING_LIMIT) {
            merger->waiting[merger->waiting_count++] = *event;
            continue;
        }
        if (event->request.time < merge->complete_from || event->wait == NO_ANSWER)
            continue;
        cost.backbone += event->kind == SAMPLE_FROM_PEER ? size : 0;
        cost.origin += event->kind == SAMPLE_FROM_ORIGIN ? size : 0;
        if (is_data(event))
            continue;
        cost.requests++;
        sample->step.requests[sample->step.count++] = event->request;
        if (event->kind == SAMPLE_MISS)
            merge->waits[merge->wait_count++] = event->wait;
    }
    if (cost.requests > 0)
        trial_outcome_add(&sample->delivered, &cost, 1);
    merge->bytes += cost.requests * size;
    merge->sized += size ? cost.requests : 0;
}

static void take_packets(struct merge *merge)
{
    qsort(merge->events, merge->count, sizeof *merge->events, by_packet_and_router_latest_first);
    struct merged_event *end = merge->events + merge->count;
    for (struct merged_event *first = merge->events, *next; first < end; first = next) {
        next = first + 1;
        while (next < end && compare_packets(first, next) == 0)
            next++;
        take_packet(merge, first, next);
    }
}

/* A hit on a disk tells no size. One Interest that expired must not pass for a slow network. */
static void finish_delivered(struct merge *merge)
{
    struct merged_sample *sample = merge->sample;
    double mean_size = merge->sized > 0 ? merge->bytes / merge->sized : 1;
    for (size_t i = 0; i < sample->step.count; i++)
        if (!sample->step.requests[i].size)
            sample->step.requests[i].size = (uint16_t)mean_size;
    sample->delivered.origin /= mean_size;
    sample->delivered.backbone /= mean_size;
    qsort(merge->waits, merge->wait_count, sizeof *merge->waits, compare_uint64);
    uint64_t longest = OUTLIER_FACTOR * MAX(merge->waits[merge->wait_count / 2], MILLISECOND);
    for (size_t i = 0; i < merge->wait_count; i++)
        sample->delivered.latency += (double)MIN(merge->waits[i], longest) / MILLISECOND;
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

static void run(struct merge *merge)
{
    struct merged_sample *sample = merge->sample;
    bool overlap = samples_overlap(merge);
    double covered = 1;
    if (!overlap) {
        covered = 0.5;
        merge->complete_from = 0;
    } else if (merge->complete_from) {
        covered = MIN((double)(merge->rules->now - merge->complete_from + 1) /
                          (double)merge->rules->elapsed,
                      1);
    }
    take_packets(merge);
    finish_delivered(merge);
    sample->requests = (double)sample->step.count / covered;
    if (!overlap || merge->lacks_a_sample)
        sample->delivered = (struct trial_outcome){0};
    keep_latest(&sample->step, overlap ? STEP_REQUEST_LIMIT : STEP_REQUEST_LIMIT / 4);
}

bool sample_merge(struct sample_merger *merger, const struct merged_demand *demand,
                  const struct demand_report *reports, const struct sample_rules *rules,
                  struct merged_sample *sample, struct error *error)
{
    uint32_t routers = demand->problem.topology->node_count;
    size_t events = merger->waiting_count + 1;
    for (uint32_t router = 0; router < routers; router++)
        events += reports[router].sample.count;
    if (!merger->heard_until)
        merger->heard_until = calloc(routers + 1UL, sizeof *merger->heard_until);
    if (!merger->waiting)
        merger->waiting = calloc(WAITING_LIMIT, sizeof *merger->waiting);
    *sample = (struct merged_sample){.step.requests = calloc(events, sizeof(struct trial_request))};
    struct merge merge = {.merger = merger,
                          .sample = sample,
                          .rules = rules,
                          .events = calloc(events, sizeof *merge.events),
                          .waits = calloc(events, sizeof *merge.waits)};
    bool has_room = merger->heard_until && merger->waiting && sample->step.requests &&
                    merge.events && merge.waits;
    if (has_room) {
        gather_events(&merge, demand, reports);
        run(&merge);
    }
    free(merge.events);
    free(merge.waits);
    return has_room || fail_memory(error);
}

void sample_merger_free(struct sample_merger *merger)
{
    free(merger->heard_until);
    free(merger->waiting);
    *merger = (struct sample_merger){0};
}

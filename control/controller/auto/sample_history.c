#include "control/controller/auto/sample_history.h"

#include <stdlib.h>

#include "common/sort.h"

enum { SMALL_OBJECT_SEGMENTS = 16, FEW_REQUESTS = 150000 };

static void remove_step(struct sample_history *history, size_t at)
{
    history->requests -= history->steps[at].count;
    free(history->steps[at].requests);
    history->count--;
    memmove(&history->steps[at], &history->steps[at + 1],
            (history->count - at) * sizeof *history->steps);
}

/* Joins the two neighbours that are smallest together. False when out of memory. */
static bool join_steps(struct sample_history *history)
{
    struct sample_step *first = history->steps;
    for (struct sample_step *step = first; step + 1 < history->steps + history->count; step++)
        if (step[0].count + step[1].count < first[0].count + first[1].count)
            first = step;
    struct trial_request *both =
        reallocarray(first->requests, first[0].count + first[1].count, sizeof *both);
    if (!both)
        return false;
    memcpy(both + first->count, first[1].requests, first[1].count * sizeof *both);
    first->requests = both;
    first->count += first[1].count;
    first[1].count = 0;
    sample_step_sort(first);
    remove_step(history, (size_t)(first + 1 - history->steps));
    return true;
}

void sample_history_add(struct sample_history *history, struct sample_step step)
{
    if (!step.count) {
        free(step.requests);
        return;
    }
    if (history->count == HISTORY_STEPS && history->requests < FEW_REQUESTS)
        join_steps(history);
    while (history->count == HISTORY_STEPS ||
           (history->count && history->requests + step.count > HISTORY_REQUESTS)) {
        remove_step(history, 0);
        history->has_forgotten = true;
    }
    history->steps[history->count++] = step;
    history->requests += step.count;
}

void sample_history_thin(struct sample_history *history, const struct trial_network *network)
{
    bool is_egress[DISTANCES_ROUTER_LIMIT] = {0};
    for (uint32_t i = 0; i < network->origin_count; i++)
        is_egress[network->origins[i].egress] = true;
    for (size_t at = history->count; at--;) {
        struct sample_step *step = &history->steps[at];
        size_t kept = 0;
        for (size_t i = 0; i < step->count; i++) {
            struct trial_request request = step->requests[i];
            if (is_egress[request.egress] &&
                is_sampled(request.object, request.segment, network->one_in))
                step->requests[kept++] = request;
        }
        history->requests -= step->count - kept;
        step->count = kept;
        if (!kept)
            remove_step(history, at);
    }
}

struct sample_history sample_history_part(const struct sample_history *history, size_t first,
                                          size_t end)
{
    struct sample_history part = {0};
    for (size_t at = first; at < end; at++) {
        part.steps[part.count++] = history->steps[at];
        part.requests += history->steps[at].count;
    }
    return part;
}

double sample_history_large_share(const struct sample_history *history)
{
    size_t large = 0;
    for (const struct sample_step *step = history->steps; step < history->steps + history->count;
         step++)
        for (size_t i = 0; i < step->count; i++)
            large += step->requests[i].segment >= SMALL_OBJECT_SEGMENTS;
    return (double)large / (double)MAX(history->requests, 1);
}

static int earliest_first(const void *left, const void *right)
{
    const struct trial_request *a = left, *b = right;
    int by_packet = compare_then(COMPARE(a->object, b->object), COMPARE(a->segment, b->segment));
    return compare_then(COMPARE(a->time, b->time),
                        compare_then(by_packet, COMPARE(a->router, b->router)));
}

void sample_step_sort(struct sample_step *step)
{
    qsort(step->requests, step->count, sizeof *step->requests, earliest_first);
}

void sample_history_free(struct sample_history *history)
{
    for (size_t at = 0; at < history->count; at++)
        free(history->steps[at].requests);
    *history = (struct sample_history){0};
}

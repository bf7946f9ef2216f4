#include "control/controller/auto/readings.h"

#include <math.h>
#include <stdlib.h>

#include "common/sort.h"

enum { REQUESTS_A_SLOT = 4 }; /* more first requests than this are a stream that no cache holds */

#define GROWTH 1.1 /* of the distinct packets, from one rehearsal to the next */

enum distinct { DISTINCT_PACKETS, DISTINCT_AT_EACH_ROUTER };

/* False when out of memory. */
static bool count_distinct(const struct sample_history *history, enum distinct kind,
                           size_t *distinct)
{
    uint64_t *keys = calloc(history->requests + 1, sizeof *keys);
    if (!keys)
        return false;
    size_t count = 0;
    for (const struct sample_step *step = history->steps; step < history->steps + history->count;
         step++)
        for (const struct trial_request *request = step->requests;
             request < step->requests + step->count; request++)
            keys[count++] = random_mix(trial_request_packet(request)) +
                            (kind == DISTINCT_AT_EACH_ROUTER ? request->router : 0);
    qsort(keys, count, sizeof *keys, compare_uint64);
    *distinct = 0;
    for (size_t i = 0; i < count; i++)
        *distinct += !i || keys[i] != keys[i - 1];
    free(keys);
    return true;
}

/* They begin with a step that is mostly of large objects, and mostly new to its routers. */
static bool look_for_start(struct readings *readings, const struct sample_history *history)
{
    struct sample_history latest = sample_history_part(history, history->count - 1, history->count);
    readings->waiting -= (double)latest.requests;
    if (readings->waiting > 0 || sample_history_large_share(&latest) < 0.5)
        return true;
    struct sample_history earlier = sample_history_part(history, 0, history->count - 1);
    size_t before, now;
    if (!count_distinct(&earlier, DISTINCT_AT_EACH_ROUTER, &before) ||
        !count_distinct(history, DISTINCT_AT_EACH_ROUTER, &now))
        return false;
    readings->are_first = 2 * (now - before) > latest.requests;
    readings->since = latest.steps->requests[latest.requests - 1].time;
    readings->rehearsed = 0;
    return true;
}

static struct sample_history steps_since(const struct sample_history *history, uint64_t time)
{
    size_t first = history->count - 1;
    while (first &&
           history->steps[first - 1].requests[history->steps[first - 1].count - 1].time >= time)
        first--;
    return sample_history_part(history, first, history->count);
}

bool readings_follow(struct readings *readings, const struct sample_history *history, size_t slots,
                     struct sample_history *due)
{
    *due = (struct sample_history){0};
    if (!readings->are_first && !look_for_start(readings, history))
        return false;
    if (!readings->are_first)
        return true;
    struct sample_history steps = steps_since(history, readings->since);
    size_t packets, firsts;
    if (!count_distinct(&steps, DISTINCT_PACKETS, &packets) ||
        !count_distinct(&steps, DISTINCT_AT_EACH_ROUTER, &firsts))
        return false;
    bool read_again = (double)steps.requests > (READINGS - 0.5) * (double)firsts;
    bool too_many = steps.requests > REQUESTS_A_SLOT * slots ||
                    (history->has_forgotten && steps.count == history->count);
    if (read_again || too_many || sample_history_large_share(&steps) < 0.5) {
        bool is_lost = 2 * steps.requests < 3 * packets;
        readings->are_first = false;
        readings->lost_bets = is_lost ? MIN(readings->lost_bets + 1, 16) : 0;
        readings->waiting = is_lost ? ldexp((double)steps.requests, (int)readings->lost_bets) : 0;
    } else if ((double)packets > GROWTH * (double)readings->rehearsed) {
        readings->rehearsed = packets;
        *due = steps;
    }
    return true;
}

#include "control/controller/auto/half_life.h"

#include <math.h>
#include <stdlib.h>

#include "common/array.h"
#include "common/sort.h"

enum { LONGEST_INTERVALS = 64 };

#define MEMORY 0.85   /* of the scores, from one step to the next */
#define LEAST_GAIN 20 /* requests; fewer may be chance */
#define MARGIN 0.01   /* by which another half-life must score more, since each change is a push */

struct sighting {
    uint64_t packet;
    double weight; /* under the longest half-life; negative in the latest step */
};

/* By packet, for those that came before the latest step. */
struct tallies {
    double *counts[HALF_LIVES];
    double *latest; /* requests in the latest step */
    uint32_t *ranked;
    uint32_t count;
};

static uint64_t half_life_at(int shorter, uint64_t interval)
{
    uint64_t longest = MIN(interval, POLICY_NUMBER_LIMIT / LONGEST_INTERVALS) * LONGEST_INTERVALS;
    return MAX((longest >> shorter) / MILLISECOND, 1) * MILLISECOND;
}

uint64_t half_life_found(const struct half_life_search *search, uint64_t interval)
{
    return half_life_at(search->shorter, interval);
}

static int by_packet_heaviest_first(const void *left, const void *right)
{
    const struct sighting *a = left, *b = right;
    return compare_then(COMPARE(a->packet, b->packet), COMPARE(b->weight, a->weight));
}

static void list_sightings(const struct sample_history *history, uint64_t interval,
                           struct sighting *sightings)
{
    const struct sample_step *latest = &history->steps[history->count - 1];
    double planned_at = (double)latest[-1].requests[latest[-1].count - 1].time;
    double longest = (double)half_life_at(0, interval);
    struct sighting *out = sightings;
    for (const struct sample_step *step = history->steps; step <= latest; step++) {
        for (size_t i = 0; i < step->count; i++) {
            double age = MAX(planned_at - (double)step->requests[i].time, 0);
            *out++ = (struct sighting){.packet = trial_request_packet(&step->requests[i]),
                                       .weight = step == latest ? -1 : exp2(-age / longest)};
        }
    }
    qsort(sightings, history->requests, sizeof *sightings, by_packet_heaviest_first);
}

/* Halving a half-life squares each weight. */
static void tally(struct tallies *tallies, const struct sighting *sightings, size_t count)
{
    uint64_t packet = 0;
    for (const struct sighting *sighting = sightings; sighting < sightings + count; sighting++) {
        bool known = tallies->count && sighting->packet == packet;
        if (sighting->weight < 0) {
            if (known)
                tallies->latest[tallies->count - 1]++;
            continue;
        }
        tallies->count += !known;
        packet = sighting->packet;
        double weight = sighting->weight;
        for (int shorter = 0; shorter < HALF_LIVES; shorter++) {
            tallies->counts[shorter][tallies->count - 1] += weight;
            weight *= weight;
        }
    }
}

/* What all caches hold saves a fetch, and what each one holds saves the way to it too. */
static double score(struct tallies *tallies, int shorter, size_t cache, size_t all_caches)
{
    for (uint32_t i = 0; i < tallies->count; i++)
        tallies->ranked[i] = i;
    sort_by_score(tallies->ranked, tallies->count, tallies->counts[shorter]);
    double sum = 0;
    for (size_t rank = 0; rank < MIN(tallies->count, all_caches); rank++)
        sum += tallies->latest[tallies->ranked[rank]] * (rank < cache ? 2 : 1);
    return sum;
}

bool half_life_update(struct half_life_search *search, const struct sample_history *history,
                      uint64_t interval, size_t cache, size_t all_caches)
{
    if (history->count < 2)
        return true;
    struct arena arena = {0};
    struct error error;
    struct tallies tallies = {0};
    struct sighting *sightings;
    bool has_room = ARRAY_IN(&arena, sightings, history->requests, &error) &&
                    ARRAY_IN(&arena, tallies.latest, history->requests, &error) &&
                    ARRAY_IN(&arena, tallies.ranked, history->requests, &error);
    for (int shorter = 0; has_room && shorter < HALF_LIVES; shorter++)
        has_room = ARRAY_IN(&arena, tallies.counts[shorter], history->requests, &error);
    if (has_room) {
        list_sightings(history, interval, sightings);
        tally(&tallies, sightings, history->requests);
        int best = 0;
        for (int shorter = 0; shorter < HALF_LIVES; shorter++) {
            search->scores[shorter] =
                MEMORY * search->scores[shorter] + score(&tallies, shorter, cache, all_caches);
            if (search->scores[shorter] > search->scores[best])
                best = shorter;
        }
        /* Of those that are about as good as the best, the longest has the least noise. */
        double good = search->scores[best] * (1 - MARGIN / 2);
        double gain = search->scores[best] - search->scores[search->shorter];
        if (gain > MAX(MARGIN * search->scores[best], LEAST_GAIN))
            for (search->shorter = 0; search->scores[search->shorter] < good;)
                search->shorter++;
    }
    arena_free(&arena);
    return has_room;
}

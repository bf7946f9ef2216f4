#include "control/controller/auto/miniature.h"

#include <math.h>
#include <stdlib.h>

#include "common/array.h"
#include "common/sort.h"
#include "control/controller/round/reports.h"

enum { COPIES = 4 };                     /* of a packet, in caches that have room for all */
enum { CACHE_LIMIT = 2 * SLOTS_WANTED }; /* for the few that are far larger than the rest */

#define SIZE_TOLERANCE \
    0.15 /* capacities in bytes hold more or fewer packets as their size drifts */

static double packets_at(const struct merged_demand *demand, uint32_t router)
{
    return (double)demand->problem.capacities[router] / demand->packet_size;
}

bool miniature_scale(const struct merged_demand *demand, double requests, double packets,
                     uint32_t *one_in, struct error *error)
{
    double *caches = allocated(calloc(demand->problem.topology->node_count, sizeof *caches), error);
    if (!caches)
        return false;
    size_t count = 0;
    double slots = 0;
    for (uint32_t router = 0; router < demand->problem.topology->node_count; router++) {
        slots += packets_at(demand, router);
        if (demand->problem.capacities[router])
            caches[count++] = packets_at(demand, router);
    }
    qsort(caches, count, sizeof *caches, compare_double);
    double most =
        MIN(caches[count ? (count - 1) / 2 : 0] / LEAST_MEDIAN_CACHE, SAMPLE_ONE_IN_LIMIT);
    free(caches);
    double needed = MAX(MIN(slots, packets * COPIES) / SLOTS_WANTED, requests / REQUESTS_WANTED);
    *one_in = 1;
    while (*one_in < needed && 2.0 * *one_in <= most)
        *one_in *= 2;
    return true;
}

/* In the order of the routers. Of several origins at one router, the first gives the delay. */
static bool list_origins(struct miniature *miniature, const struct problem *problem,
                         struct error *error)
{
    uint32_t routers = problem->topology->node_count;
    struct problem_origin *origins;
    if (!ARRAY_IN(&miniature->arena, origins, MIN(problem->origin_count, routers), error))
        return false;
    miniature->network.origins = origins;
    for (uint32_t router = 0; router < routers; router++) {
        uint32_t i = 0;
        while (i < problem->origin_count && problem->origins[i].egress != router)
            i++;
        if (i < problem->origin_count)
            origins[miniature->network.origin_count++] =
                (struct problem_origin){.egress = router, .delay = problem->origins[i].delay};
    }
    return true;
}

bool miniature_make(struct miniature *miniature, const struct trial_network *like, int eviction,
                    const struct merged_demand *demand, const struct demand_report *reports,
                    struct error *error)
{
    const struct topology *topology = demand->problem.topology;
    *miniature = (struct miniature){
        .network = *like, .shares_key = reports_share_a_key(reports, topology->node_count)};
    struct trial_network *network = &miniature->network;
    uint64_t *capacities;
    int *evictions;
    network->down =
        allocated(arena_copy(&miniature->arena, like->down, topology->link_count), error);
    if (!network->down || !ARRAY_IN(&miniature->arena, capacities, topology->node_count, error) ||
        !ARRAY_IN(&miniature->arena, evictions, topology->node_count, error))
        return false;
    network->topology = topology;
    network->distances = demand->problem.distances;
    network->capacities = capacities;
    network->evictions = evictions;
    uint64_t radius = UINT64_MAX;
    for (uint32_t router = 0; router < topology->node_count; router++) {
        const struct demand_report *report = &reports[router];
        capacities[router] =
            (uint64_t)MIN(round(packets_at(demand, router) / like->one_in), CACHE_LIMIT);
        evictions[router] =
            eviction < 0 && demand_report_came(report) ? report->fixed_eviction : eviction;
        miniature->slots += capacities[router];
        miniature->caches += capacities[router] > 0;
        if (report->sample.search_radius)
            radius = MIN(radius, report->sample.search_radius);
    }
    if (radius != UINT64_MAX)
        network->cooperation.search_radius = radius;
    return list_origins(miniature, &demand->problem, error);
}

bool miniature_keep(struct miniature *miniature, struct error *error)
{
    const struct distances *distances = miniature->network.distances;
    size_t size =
        sizeof *distances + sizeof *distances->table * distances->count * distances->count;
    miniature->network.distances = allocated(arena_copy(&miniature->arena, distances, size), error);
    return miniature->network.distances;
}

static bool has_same_origins(const struct miniature *a, const struct miniature *b)
{
    if (a->network.origin_count != b->network.origin_count)
        return false;
    for (uint32_t i = 0; i < a->network.origin_count; i++)
        if (a->network.origins[i].egress != b->network.origins[i].egress)
            return false;
    return true;
}

bool miniature_is_like(const struct miniature *a, const struct miniature *b)
{
    const struct trial_network *ours = &a->network, *theirs = &b->network;
    if (ours->topology != theirs->topology || ours->one_in != theirs->one_in)
        return false;
    if (a->shares_key != b->shares_key || !has_same_origins(a, b))
        return false;
    if (ours->cooperation.search_radius != theirs->cooperation.search_radius)
        return false;
    for (uint32_t router = 0; router < ours->topology->node_count; router++) {
        double size = (double)ours->capacities[router];
        if (ours->evictions[router] != theirs->evictions[router] ||
            fabs((double)theirs->capacities[router] - size) > SIZE_TOLERANCE * size)
            return false;
    }
    return memcmp(ours->down, theirs->down, ours->topology->link_count) == 0;
}

struct trial_outcome miniature_miss(const struct miniature *miniature,
                                    const struct trial_request *requests, size_t count)
{
    const struct trial_network *network = &miniature->network;
    struct trial_outcome miss = {.requests = 1, .origin = 1};
    for (const struct trial_request *request = requests; request < requests + count; request++) {
        struct distance way =
            distance_between(network->distances, request->router, request->egress);
        if (way.hops == UNREACHABLE)
            continue;
        miss.backbone += way.hops / (double)count;
        miss.latency += 2 * way.delay / (double)count;
    }
    for (uint32_t i = 0; i < network->origin_count; i++)
        miss.latency +=
            2.0 * (double)network->origins[i].delay / MILLISECOND / network->origin_count;
    return miss;
}

void miniature_free(struct miniature *miniature)
{
    arena_free(&miniature->arena);
    *miniature = (struct miniature){0};
}

#include "control/planners/tally.h"

static void add_trip(struct tally *tally, struct flow flow, double hops, double delay)
{
    uint32_t egress = tally->planning->problem->origins[flow.origin].egress;
    double volume = flow.requests * flow.size;
    tally->hops += flow.requests * hops;
    tally->delay += flow.requests * delay;
    tally->volume += volume;
    tally->footprint += volume * hops;
    tally->bare_footprint +=
        volume * (planning_distance(tally->planning, flow.ingress, egress).hops + 1);
}

void tally_miss_through(struct tally *tally, struct flow flow, uint32_t router)
{
    const struct problem_origin *origin = &tally->planning->problem->origins[flow.origin];
    struct distance there = planning_distance(tally->planning, flow.ingress, router);
    struct distance onward = planning_distance(tally->planning, router, origin->egress);
    tally->missed += flow.requests;
    add_trip(tally, flow, there.hops + onward.hops + 1,
             there.delay + onward.delay + (double)origin->delay / MILLISECOND);
}

void tally_add(struct tally *tally, struct flow flow, uint32_t holder)
{
    if (holder == PLAN_NONE) {
        tally_miss_through(tally, flow, flow.ingress);
        return;
    }
    struct distance there = planning_distance(tally->planning, flow.ingress, holder);
    *(holder == flow.ingress ? &tally->local : &tally->peer) += flow.requests;
    tally->hit_volume += flow.requests * flow.size;
    add_trip(tally, flow, there.hops, there.delay);
}

void tally_unlisted(struct tally *tally)
{
    const struct planning *planning = tally->planning;
    for (uint32_t origin = 0; origin < planning->problem->origin_count; origin++)
        for (uint32_t router = 0; router < planning->routers; router++) {
            double requests = planning->unlisted[router] * planning->origin_share[origin];
            if (planning_reaches(planning, router, planning->problem->origins[origin].egress))
                tally_add(tally, (struct flow){router, origin, requests, planning->mean_size},
                          PLAN_NONE);
        }
}

struct plan_forecast tally_forecast(const struct tally *tally)
{
    double all = tally->local + tally->peer + tally->missed;
    if (all <= 0)
        return (struct plan_forecast){.origin = 1};
    return (struct plan_forecast){.local = tally->local / all,
                                  .peer = tally->peer / all,
                                  .origin = tally->missed / all,
                                  .hops = tally->hops / all,
                                  .delay_ms = tally->delay / all,
                                  .byte_hit_ratio = tally->hit_volume / tally->volume,
                                  .footprint_reduction =
                                      1 - tally->footprint / tally->bare_footprint};
}

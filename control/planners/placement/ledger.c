#include "control/planners/placement/ledger.h"

static void add_trip(struct ledger *ledger, struct flow flow, double hops, double delay)
{
    uint32_t egress = ledger->planning->problem->origins[flow.origin].egress;
    double volume = flow.requests * flow.size;
    ledger->hops += flow.requests * hops;
    ledger->delay += flow.requests * delay;
    ledger->volume += volume;
    ledger->footprint += volume * hops;
    ledger->bare_footprint +=
        volume * (planning_distance(ledger->planning, flow.ingress, egress).hops + 1);
}

void ledger_miss_through(struct ledger *ledger, struct flow flow, uint32_t router)
{
    const struct problem_origin *origin = &ledger->planning->problem->origins[flow.origin];
    struct distance there = planning_distance(ledger->planning, flow.ingress, router);
    struct distance onward = planning_distance(ledger->planning, router, origin->egress);
    double delay = there.delay + onward.delay + (double)origin->delay / MILLISECOND;
    ledger->missed += flow.requests;
    if (router != flow.ingress &&
        2 * delay * MILLISECOND > (double)ledger->planning->settings->reach)
        ledger->late += flow.requests;
    add_trip(ledger, flow, there.hops + onward.hops + 1, delay);
}

void ledger_add(struct ledger *ledger, struct flow flow, uint32_t holder)
{
    if (holder == PLAN_NONE) {
        ledger_miss_through(ledger, flow, flow.ingress);
        return;
    }
    struct distance there = planning_distance(ledger->planning, flow.ingress, holder);
    *(holder == flow.ingress ? &ledger->local : &ledger->peer) += flow.requests;
    ledger->hit_volume += flow.requests * flow.size;
    add_trip(ledger, flow, there.hops, there.delay);
}

void ledger_unlisted_of(struct ledger *ledger, uint32_t origin)
{
    const struct planning *planning = ledger->planning;
    for (uint32_t router = 0; router < planning->routers; router++) {
        double requests = planning->unlisted[router] * planning->origin_share[origin];
        if (planning_reaches(planning, router, planning->problem->origins[origin].egress))
            ledger_add(ledger, (struct flow){router, origin, requests, planning->mean_size},
                       PLAN_NONE);
    }
}

void ledger_unlisted(struct ledger *ledger)
{
    for (uint32_t origin = 0; origin < ledger->planning->problem->origin_count; origin++)
        ledger_unlisted_of(ledger, origin);
}

struct plan_forecast ledger_forecast(const struct ledger *ledger)
{
    double all = ledger->local + ledger->peer + ledger->missed;
    if (all <= 0)
        return (struct plan_forecast){.origin = 1};
    return (struct plan_forecast){.local = ledger->local / all,
                                  .peer = ledger->peer / all,
                                  .origin = ledger->missed / all,
                                  .hops = ledger->hops / all,
                                  .delay_ms = ledger->delay / all,
                                  .byte_hit_ratio = ledger->hit_volume / ledger->volume,
                                  .footprint_reduction =
                                      1 - ledger->footprint / ledger->bare_footprint};
}

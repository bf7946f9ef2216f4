/* From a placement to a plan. */
#include "control/planners/placement/placement.h"

uint32_t placement_source(const struct placement *placement, uint32_t router, uint32_t object)
{
    const struct planning *planning = placement->planning;
    const float *benefit = placement_client(placement, object, router)->benefit;
    uint32_t source = PLAN_NONE, egress = planning_egress(planning, object);
    float best = 0, shortest = 0;
    EACH_HOLDER (holder, placement, object) {
        if (benefit[holder] < best || benefit[holder] == 0)
            continue;
        /* Of equals, the one that costs least when it has to fetch the object. */
        float way = planning_distance(planning, router, holder).delay +
                    planning_distance(planning, holder, egress).delay;
        if (benefit[holder] > best || way < shortest)
            source = holder, best = benefit[holder], shortest = way;
    }
    return source;
}

/* It covers all that is placed within reach, asked for here or not: reports are only a sample. */
static bool write_directory(struct placement *placement, uint32_t router, struct plan_detour *rows)
{
    struct planning *planning = placement->planning;
    struct plan_router *part = &planning->plan->routers[router];
    for (uint32_t object = 0; object < placement->objects; object++) {
        uint32_t holder =
            placement->copies[object] ? placement_source(placement, router, object) : PLAN_NONE;
        if (holder != PLAN_NONE &&
            !planning_passes(planning, router, planning_egress(planning, object), holder))
            rows[part->directory_count++] = (struct plan_detour){object, holder};
    }
    part->directory =
        allocated(arena_copy(&planning->plan->arena, rows, part->directory_count * sizeof *rows),
                  planning->error);
    return part->directory;
}

static uint32_t first_holder_on_path(const struct placement *placement, uint32_t router,
                                     uint32_t object)
{
    uint32_t egress = planning_egress(placement->planning, object);
    for (; !placement_holds(placement, router, object);
         router = planning_distance(placement->planning, router, egress).next)
        if (router == egress)
            return PLAN_NONE;
    return router;
}

bool placement_write_plan(struct placement *placement)
{
    struct planning *planning = placement->planning;
    struct plan_detour *rows;
    if (!SCRATCH(planning, rows, placement->objects))
        return false;
    for (uint32_t router = 0; router < placement->routers; router++)
        if (!planning_place(planning, router, placement->stock[router]) ||
            !write_directory(placement, router, rows))
            return false;
    struct ledger ledger = {.planning = planning};
    for (uint32_t object = 0; object < placement->objects; object++)
        EACH_ASKER (asker, planning, object) {
            uint32_t holder = placement_source(placement, asker->router, object);
            if (holder == PLAN_NONE && placement->copies[object])
                holder = first_holder_on_path(placement, asker->router, object);
            ledger_add(&ledger, flow_of(planning, object, asker), holder);
        }
    ledger_unlisted(&ledger);
    planning->plan->forecast = ledger_forecast(&ledger);
    return true;
}

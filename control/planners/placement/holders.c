#include "control/planners/placement/holders.h"

#include <math.h>

#include "common/text/units.h"
#include "control/planners/solver/transport.h"

struct choice {
    struct planning *planning;
    struct holder_choice *holders;
    uint32_t *previous; /* by object, its holder plus 1 */
    size_t *first_offer;
    struct transport_offer *offers;
    double *delay; /* by router */
};

/* With all peers equally far, a holder gains the requests that enter at it. Returns the most that
 * any holder could gain. */
static double offer_by_requests(struct choice *choice, uint32_t object, size_t *count)
{
    EACH_ASKER (asker, choice->planning, object)
        choice->offers[(*count)++] = (struct transport_offer){asker->router, asker->requests};
    return choice->planning->requests[object];
}

/* Else it gains the delay that it saves over the worst holder. */
static double offer_by_distance(struct choice *choice, uint32_t object, size_t *count)
{
    const struct planning *planning = choice->planning;
    double *delay = choice->delay, worst = 0;
    for (uint32_t i = 0; i < planning->routers; i++)
        delay[i] = 0;
    EACH_ASKER (asker, planning, object) {
        const struct distance *row =
            &planning->problem->distances->table[(size_t)asker->router * planning->routers];
        for (uint32_t i = 0; i < planning->routers; i++)
            delay[i] += asker->requests * row[i].delay;
    }
    for (uint32_t i = 0; i < planning->routers; i++)
        if (choice->holders->room[i])
            worst = fmax(worst, delay[i]);
    for (uint32_t i = 0; i < planning->routers; i++)
        if (choice->holders->room[i])
            choice->offers[(*count)++] = (struct transport_offer){i, worst - delay[i]};
    return worst;
}

static bool make_offers(struct choice *choice)
{
    struct planning *planning = choice->planning;
    struct object_list list = choice->holders->list;
    bool by_distance = planning->settings->by_distance;
    size_t room = 0, count = 0;
    for (uint32_t i = 0; i < list.count; i++) {
        const size_t *first = &planning->first_asker[list.objects[i]];
        room += by_distance ? planning->routers : first[1] - first[0] + 1;
    }
    if (by_distance && room > DISTANCE_PAIR_LIMIT)
        return fail_input(planning->error,
                          "%s pairs of a router and a coordinated object; by_distance takes %s at "
                          "the most",
                          format_count(room).text, format_count(DISTANCE_PAIR_LIMIT).text);
    if (!SCRATCH(planning, choice->offers, room) ||
        !SCRATCH(planning, choice->first_offer, list.count + 1) ||
        !SCRATCH(planning, choice->delay, planning->routers))
        return false;
    for (uint32_t i = 0; i < list.count; i++) {
        uint32_t object = list.objects[i], previous = choice->previous[object] - 1;
        double stake =
            (by_distance ? offer_by_distance : offer_by_requests)(choice, object, &count);
        if (previous != PLAN_NONE && choice->holders->room[previous]) {
            size_t at = choice->first_offer[i];
            while (at < count && choice->offers[at].bin != previous)
                at++;
            count += at == count;
            /* The previous holder keeps the object unless another gains more by the stickiness
             * times what is at stake: by default, 20% of the object's requests. */
            choice->offers[at].bin = previous;
            choice->offers[at].gain += planning->settings->stickiness * stake;
            if (planning->settings->stickiness > 0 && planning_is_large(planning, object))
                choice->offers[at].gain += choice->holders->refill;
        }
        choice->first_offer[i + 1] = count;
    }
    return true;
}

/* The router with room that gains most, or else has the most room. */
static uint32_t best_with_room(const struct choice *choice, uint32_t item, uint64_t size)
{
    const uint64_t *room = choice->holders->room;
    uint32_t best = 0;
    for (uint32_t i = 1; i < choice->planning->routers; i++)
        if (room[i] > room[best])
            best = i;
    double gain = 0;
    for (size_t at = choice->first_offer[item]; at < choice->first_offer[item + 1]; at++)
        if (room[choice->offers[at].bin] >= size && choice->offers[at].gain > gain)
            best = choice->offers[at].bin, gain = choice->offers[at].gain;
    return room[best] >= size ? best : PLAN_NONE;
}

/* Slots stand for objects of the mean size, so a router may be over its room. Its least popular
 * objects then go elsewhere. */
static void fit_sizes(struct choice *choice)
{
    struct holder_choice *holders = choice->holders;
    for (uint32_t i = 0; i < holders->list.count; i++) {
        uint64_t size = planning_size(choice->planning, holders->list.objects[i]);
        if (holders->room[holders->router[i]] >= size)
            holders->room[holders->router[i]] -= size;
        else
            holders->router[i] = PLAN_NONE;
    }
    for (uint32_t i = 0; i < holders->list.count; i++) {
        uint64_t size = planning_size(choice->planning, holders->list.objects[i]);
        if (holders->router[i] == PLAN_NONE &&
            (holders->router[i] = best_with_room(choice, i, size)) != PLAN_NONE)
            holders->room[holders->router[i]] -= size;
    }
}

/* Returns whether the objects are of one size. The list is cut to the slots. */
static bool count_slots(struct choice *choice, uint32_t *slots)
{
    struct object_list *list = &choice->holders->list;
    double sum = 0;
    bool equal = true;
    for (uint32_t i = 0; i < list->count; i++) {
        uint64_t size = planning_size(choice->planning, list->objects[i]);
        equal &= size == planning_size(choice->planning, list->objects[0]);
        sum += (double)size;
    }
    uint64_t all = 0;
    for (uint32_t i = 0; list->count && i < choice->planning->routers; i++) {
        double fitting = (double)choice->holders->room[i] / (sum / list->count);
        all += slots[i] = (uint32_t)fmin(equal ? floor(fitting) : ceil(fitting), list->count);
    }
    list->count = (uint32_t)MIN(list->count, all);
    return equal;
}

bool holders_choose(struct planning *planning, struct holder_choice *holders)
{
    struct choice choice = {.planning = planning, .holders = holders};
    uint32_t *slots;
    if (!SCRATCH(planning, slots, planning->routers) ||
        !SCRATCH(planning, choice.previous, planning->objects) ||
        !SCRATCH(planning, holders->router, holders->list.count))
        return false;
    for (uint32_t router = 0; router < planning->routers; router++)
        for (uint32_t i = 0; i < planning->held[router].count; i++)
            choice.previous[planning->held[router].objects[i]] = router + 1;
    bool equal = count_slots(&choice, slots);
    if (!make_offers(&choice))
        return false;
    struct transport_problem transport = {
        planning->routers,  holders->list.count, slots,
        choice.first_offer, choice.offers,       planning->deadline};
    if (!transport_solve(&transport, holders->router, &holders->exact, planning->error))
        return false;
    holders->exact &= equal;
    fit_sizes(&choice);
    return true;
}

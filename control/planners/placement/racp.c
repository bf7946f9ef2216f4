/* Routing-aware content placement (Li et al., 2015, section V). The most popular objects are left
 * to every router's local share; the next ones get one copy each, where they are asked for most. */
#include <math.h>

#include "common/text/units.h"
#include "control/planners/coordination.h"
#include "control/planners/placement/holders.h"
#include "control/planners/placement/ledger.h"

enum { LEVEL_STEPS = 64 };

struct racp {
    struct planning *planning;
    struct coordination_model model;
    uint64_t *capacity;   /* by router; 0 outside the part of the network that is planned */
    uint64_t mean_cache;  /* of the routers that cache */
    uint64_t coordinated; /* x, in the unit of the capacities */
    uint32_t hub;         /* the busiest router */
    bool has_large;       /* whether any large object is asked for */

    struct object_list wanted; /* all that is asked for, the most popular first */
    struct object_list ranked; /* what the caches hold */
    uint32_t popular;          /* the first of `ranked`, which the local shares hold */
    uint32_t *keeps;           /* by router, how many of those fit */
    struct holder_choice held; /* the rest of `ranked` */
};

/* A network that has fallen apart is planned for its busiest router's part. */
static bool choose_routers(struct racp *racp)
{
    struct planning *planning = racp->planning;
    if (!SCRATCH(planning, racp->capacity, planning->routers))
        return false;
    racp->hub = planning->problem->origins[0].egress;
    for (uint32_t i = 0; i < planning->routers; i++)
        if (planning->totals[i] > planning->totals[racp->hub])
            racp->hub = i;
    struct problem part = *planning->problem;
    part.capacities = racp->capacity;
    double sum = 0;
    for (uint32_t i = 0; i < planning->routers; i++)
        if (planning_reaches(planning, i, racp->hub))
            sum += (double)(racp->capacity[i] = planning->capacity[i]);
    if (!coordination_measure(&racp->model, &part, planning->settings, planning->error))
        return false;
    racp->mean_cache = (uint64_t)round(sum / (double)racp->model.routers);
    return true;
}

static bool find_previous_level(const struct racp *racp, uint64_t *level)
{
    const struct plan *previous = racp->planning->problem->previous;
    const json_t *old = previous ? json_object_get(previous->details, "coordinated") : NULL;
    *level = (uint64_t)json_integer_value(old);
    return json_is_integer(old) && *level <= racp->mean_cache;
}

/* The previous level stays while its gain is within a quarter of the stickiness of the best gain:
 * 95% by default. */
static bool keeps_previous_level(struct racp *racp, uint64_t best)
{
    if (!find_previous_level(racp, &racp->coordinated))
        return false;
    double slots = (double)racp->coordinated / (double)racp->mean_cache * (double)racp->model.cache;
    double alone = coordination_evaluate(&racp->model, 0).objective;
    double gain = alone - coordination_evaluate(&racp->model, (uint64_t)round(slots)).objective;
    double best_gain = alone - coordination_evaluate(&racp->model, best).objective;
    return gain >= (1 - racp->planning->settings->stickiness / 4) * best_gain;
}

/* Fills the coordinated shares one after another, and never goes back to one. */
struct packing {
    uint64_t local, largest; /* a local share, and the largest coordinated one */
    uint32_t next;           /* router */
    uint64_t room;           /* left in the router before it */
};

static bool pack(const struct racp *racp, struct packing *packing, uint64_t size)
{
    if (size > packing->largest)
        return false;
    for (; packing->room < size; packing->next++) {
        if (packing->next == racp->planning->routers)
            return false;
        uint64_t capacity = racp->capacity[packing->next];
        packing->room = capacity - MIN(packing->local, capacity);
    }
    packing->room -= size;
    return true;
}

/* What the listed bytes cost at a level, where a peer costs 1 and the origin 1 + gamma. */
static double cost_in_bytes(const struct racp *racp, uint64_t coordinated)
{
    const struct planning *planning = racp->planning;
    uint64_t local = racp->mean_cache - coordinated, local_room = local;
    struct packing packing = {.local = local};
    for (uint32_t i = 0; coordinated && i < planning->routers; i++)
        packing.largest = MAX(packing.largest, racp->capacity[i] - MIN(local, racp->capacity[i]));
    double cost = 0, peer = 1 - 1 / (double)racp->model.routers;
    for (uint32_t i = 0; i < racp->wanted.count; i++) {
        uint32_t object = racp->wanted.objects[i];
        uint64_t size = planning_size(planning, object);
        bool is_local = size <= local_room;
        if (size <= local)
            local_room -= MIN(size, local_room);
        if (!is_local)
            cost += (pack(racp, &packing, size) ? peer : 1 + racp->model.gamma) * (double)size *
                    planning->requests[object];
    }
    return cost;
}

/* No Zipf law over objects of one size describes a few large files, so the levels are tried on
 * the demand itself. The previous one stays while it costs at most a quarter of the stickiness
 * more, and the fetches that would fill larger local shares. */
static void choose_level_by_bytes(struct racp *racp)
{
    double least = INFINITY;
    for (uint32_t step = 0; step <= LEVEL_STEPS; step++) {
        uint64_t level = (uint64_t)((double)racp->mean_cache * step / LEVEL_STEPS);
        double cost = cost_in_bytes(racp, MIN(level, racp->mean_cache));
        if (cost < least) {
            least = cost;
            racp->coordinated = MIN(level, racp->mean_cache);
        }
    }
    uint64_t previous;
    double stickiness = racp->planning->settings->stickiness;
    if (stickiness == 0 || !find_previous_level(racp, &previous))
        return;
    double refill = (double)(previous - MIN(racp->coordinated, previous)) *
                    (double)(racp->model.routers - 1) * racp->model.gamma;
    if (cost_in_bytes(racp, previous) <= least * (1 + stickiness / 4) + refill)
        racp->coordinated = previous;
}

static bool choose_level(struct racp *racp)
{
    uint64_t given = racp->planning->settings->coordinated;
    if (given != PLANNER_AUTO) {
        racp->coordinated = given;
        return given <= racp->mean_cache ||
               fail_input(racp->planning->error,
                          "cannot coordinate %s of a cache of %s; that is the most",
                          format_count(given).text, format_count(racp->mean_cache).text);
    }
    if (racp->has_large && racp->model.alpha == 1) {
        choose_level_by_bytes(racp);
        return true;
    }
    uint64_t best = coordination_optimum(&racp->model);
    if (!keeps_previous_level(racp, best))
        racp->coordinated =
            (uint64_t)round((double)best / (double)racp->model.cache * (double)racp->mean_cache);
    return true;
}

/* How many of a list's first objects fit. */
static uint32_t count_fitting(const struct racp *racp, struct object_list list, uint64_t room)
{
    uint32_t count = 0;
    for (; count < list.count; count++) {
        uint64_t size = planning_size(racp->planning, list.objects[count]);
        if (size > room)
            break;
        room -= size;
    }
    return count;
}

/* Takes out of `rest`, which keeps its order, the first objects that fit `room` together, and adds
 * them to `ranked`. One that is larger than any router's share is passed over. */
static struct object_list take_best(struct racp *racp, struct object_list *rest, uint64_t largest,
                                    uint64_t room)
{
    struct object_list taken = {racp->ranked.objects + racp->ranked.count, 0};
    uint32_t left = 0;
    for (uint32_t i = 0; i < rest->count; i++) {
        uint64_t size = planning_size(racp->planning, rest->objects[i]);
        bool eligible = size <= largest;
        if (eligible && size <= room)
            taken.objects[taken.count++] = rest->objects[i];
        else
            rest->objects[left++] = rest->objects[i];
        room -= eligible ? MIN(size, room) : 0;
    }
    rest->count = left;
    racp->ranked.count += taken.count;
    return taken;
}

/* The requests by which another object must lead a large one to take its place: one, since files
 * that are read in turn differ by that, and for a popular one the cost of its copies too. */
static void find_leads(const struct racp *racp, double *leads)
{
    const struct planning *planning = racp->planning;
    for (uint32_t router = 0; router < planning->routers; router++)
        for (uint32_t i = 0; i < planning->held[router].count; i++)
            leads[planning->held[router].objects[i]] = 1;
    for (uint32_t i = 0; i < planning->was_popular.count; i++)
        leads[planning->was_popular.objects[i]] = 1 + racp->model.gamma;
}

/* Ranks by popularity. So that ranks do not flap, the requests of an object that the previous plan
 * placed are multiplied by 1 + stickiness, and those of one that was popular by the square. */
static bool rank_objects(struct racp *racp)
{
    struct planning *planning = racp->planning;
    double *scores, *leads;
    if (!SCRATCH(planning, scores, planning->objects) ||
        !SCRATCH(planning, leads, planning->objects))
        return false;
    find_leads(racp, leads);
    for (uint32_t i = 0; i < planning->routers; i++)
        for (uint32_t at = 0; at < planning->held[i].count; at++)
            scores[planning->held[i].objects[at]] = planning->settings->stickiness;
    for (uint32_t i = 0; i < planning->was_popular.count; i++)
        scores[planning->was_popular.objects[i]] = pow(1 + planning->settings->stickiness, 2) - 1;
    for (uint32_t i = 0; i < planning->objects; i++) {
        bool eligible = planning_reaches(planning, racp->hub, planning_egress(planning, i));
        scores[i] = eligible ? planning->requests[i] * (1 + scores[i]) : 0;
        if (scores[i] > 0 && planning_is_large(planning, i) && planning->settings->stickiness > 0)
            scores[i] += leads[i];
        racp->has_large |= scores[i] > 0 && planning_is_large(planning, i);
    }
    return planning_rank(planning, scores, &racp->wanted);
}

/* Every local share is of one size, so that all hold the same; larger caches coordinate more. */
static bool split_caches(struct racp *racp)
{
    struct planning *planning = racp->planning;
    struct object_list rest = racp->wanted;
    if (!SCRATCH(planning, racp->ranked.objects, rest.count) ||
        !SCRATCH(planning, racp->keeps, planning->routers) ||
        !SCRATCH(planning, racp->held.room, planning->routers))
        return false;
    uint64_t local = racp->coordinated ? racp->mean_cache - racp->coordinated : UINT64_MAX;
    uint64_t largest_local = 0, largest_room = 0, pool = 0;
    for (uint32_t i = 0; i < planning->routers; i++) {
        uint64_t own = MIN(local, racp->capacity[i]), room = racp->capacity[i] - own;
        largest_local = MAX(largest_local, own), largest_room = MAX(largest_room, room);
        racp->held.room[i] = room;
        pool += MIN(room, UINT64_MAX - pool);
    }
    racp->held.refill =
        racp->model.gamma * (planning->settings->by_distance ? racp->model.peer_latency : 1);
    struct object_list popular = take_best(racp, &rest, largest_local, largest_local);
    racp->popular = popular.count;
    racp->held.list = take_best(racp, &rest, largest_room, pool);
    for (uint32_t i = 0; i < planning->routers; i++)
        racp->keeps[i] = count_fitting(racp, popular, MIN(local, racp->capacity[i]));
    return true;
}

static bool write_plan(struct racp *racp)
{
    struct planning *planning = racp->planning;
    const struct holder_choice *held = &racp->held;
    struct plan_detour *directory;
    struct object_list list;
    uint32_t count = 0;
    if (!IN_PLAN(planning, directory, held->list.count) ||
        !SCRATCH(planning, list.objects, racp->ranked.count))
        return false;
    for (uint32_t i = 0; i < held->list.count; i++)
        if (held->router[i] != PLAN_NONE)
            directory[count++] = (struct plan_detour){held->list.objects[i], held->router[i]};
    for (uint32_t router = 0; router < planning->routers; router++) {
        if (!planning_reaches(planning, router, racp->hub))
            continue;
        list.count = 0;
        /* Left to itself, a local share would take all of an object's pieces alike, and would need
         * many readings to tell a few large objects apart. */
        for (uint32_t i = 0; i < racp->keeps[router]; i++)
            if (planning->settings->pin_popular ||
                planning_is_large(planning, racp->ranked.objects[i]))
                list.objects[list.count++] = racp->ranked.objects[i];
        for (uint32_t i = 0; i < count; i++)
            if (directory[i].holder == router)
                list.objects[list.count++] = directory[i].object;
        if (!planning_place(planning, router, list))
            return false;
        planning->plan->routers[router].directory = directory;
        planning->plan->routers[router].directory_count = count;
    }
    return planning_expect(planning, (struct object_list){racp->ranked.objects, racp->popular});
}

/* The first router on the way to the egress whose local share holds the object of that rank. */
static uint32_t first_keeper(const struct racp *racp, uint32_t router, uint32_t rank)
{
    uint32_t egress = planning_egress(racp->planning, racp->ranked.objects[rank]);
    for (; rank >= racp->keeps[router];
         router = planning_distance(racp->planning, router, egress).next)
        if (router == egress)
            return PLAN_NONE;
    return router;
}

/* The holder of a coordinated object, if a router can fetch from it or meets it on the way to the
 * origin. */
static uint32_t holder_for(const struct racp *racp, uint32_t router, uint32_t at)
{
    const struct planning *planning = racp->planning;
    uint32_t holder = racp->held.router[at];
    if (holder == PLAN_NONE || planning_can_fetch(planning, router, holder))
        return holder;
    uint32_t egress = planning_egress(planning, racp->held.list.objects[at]);
    return planning_passes(planning, router, egress, holder) ? holder : PLAN_NONE;
}

/* Returns the objective (10): requests for coordinated objects that enter at their holders. */
static double forecast(struct racp *racp, uint32_t *rank_of)
{
    struct planning *planning = racp->planning;
    struct ledger ledger = {.planning = planning};
    double local_requests = 0;
    for (uint32_t i = 0; i < racp->ranked.count; i++)
        rank_of[racp->ranked.objects[i]] = i + 1;
    for (uint32_t object = 0; object < planning->objects; object++) {
        uint32_t rank = rank_of[object] - 1, at = rank - racp->popular;
        EACH_ASKER (asker, planning, object) {
            uint32_t holder = PLAN_NONE;
            if (rank < racp->popular)
                holder = first_keeper(racp, asker->router, rank);
            else if (at < racp->held.list.count)
                holder = holder_for(racp, asker->router, at);
            if (rank >= racp->popular && holder == asker->router)
                local_requests += flow_of(planning, object, asker).requests;
            ledger_add(&ledger, flow_of(planning, object, asker), holder);
        }
    }
    ledger_unlisted(&ledger);
    planning->plan->forecast = ledger_forecast(&ledger);
    return local_requests;
}

/* Pieces are numbered last. */
static bool has_pieces(const struct planning *planning)
{
    return planning->objects && planning_piece_count(planning, planning->objects - 1) > 1;
}

static bool report(struct racp *racp)
{
    struct planning *planning = racp->planning;
    uint32_t *rank_of, placed = planning->plan->routers[racp->hub].directory_count;
    if (!SCRATCH(planning, rank_of, planning->objects))
        return false;
    double local_requests = forecast(racp, rank_of);
    double level = (double)racp->coordinated / (double)racp->mean_cache;
    planning_explain(
        planning,
        "%.3g%% of each cache is coordinated%s at Zipf %.2f and gamma %.3g: %s %s "
        "have one holder, and %s are kept everywhere",
        100 * level, planning->settings->coordinated == PLANNER_AUTO ? "" : ", as asked,",
        racp->model.zipf, racp->model.gamma, format_count(placed).text,
        has_pieces(planning) ? "objects or pieces" : "objects", format_count(racp->popular).text);
    /* Agreeing on a slot takes a message over each edge of a tree that spans the caches. */
    double slots = round(level * (double)racp->model.cache);
    return planning_add_details(
        planning,
        json_pack("{sI sf so sb sI sI so sf sf}", "coordinated", (json_int_t)racp->coordinated,
                  "level", level, "local_requests", plan_amount_json(local_requests), "exact",
                  racp->held.exact, "coordinated_objects", (json_int_t)placed, "popular_objects",
                  (json_int_t)racp->popular, "messages",
                  plan_amount_json(slots * (double)(racp->model.routers - 1)), "zipf",
                  racp->model.zipf, "gamma", racp->model.gamma));
}

bool racp_solve(struct planning *planning)
{
    struct racp racp = {.planning = planning};
    return choose_routers(&racp) && rank_objects(&racp) && choose_level(&racp) &&
           split_caches(&racp) && holders_choose(planning, &racp.held) && write_plan(&racp) &&
           report(&racp);
}

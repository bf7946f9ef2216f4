#include "control/controller/round/compose.h"

#include <math.h>

#include "common/sort.h"
#include "control/planners/deploy/saved.h"

enum { NEXT_HOPS = 3 };

struct composing {
    const struct outlook *outlook;
    const struct topology *topology;
    uint32_t node;
    const char **faces; /* by neighbour; NULL for other routers */
    struct policy *policy;
    struct arena *arena;
    uint64_t reach;
};

static bool reaches(const struct composing *composing, uint64_t id)
{
    if (!id || id > composing->topology->node_count || id == network_id(composing->node))
        return false;
    struct distance way =
        distance_between(composing->outlook->live, composing->node, (uint32_t)id - 1);
    return way.hops != UNREACHABLE && composing->faces[way.next];
}

static bool add_ways(struct composing *composing)
{
    const struct topology *topology = composing->topology;
    const struct topology_node *node = &topology->nodes[composing->node];
    const struct distances *live = composing->outlook->live;
    struct policy_way *ways = arena_alloc(composing->arena, node->degree * sizeof *ways + 1);
    uint64_t *ids = arena_alloc(composing->arena, topology->node_count * sizeof *ids);
    if (!ways || !ids)
        return false;
    composing->policy->routers = (struct list){ways, 0};
    for (uint32_t i = 0; i < node->degree; i++) {
        uint32_t neighbour = topology_far_end(&topology->links[node->links[i]], composing->node);
        struct policy_way way = {.face = composing->faces[neighbour], .ids.items = ids};
        for (uint32_t other = 0; other < topology->node_count; other++)
            if (distance_between(live, composing->node, other).next == neighbour &&
                reaches(composing, network_id(other)))
                ids[way.ids.count++] = network_id(other);
        ids += way.ids.count;
        if (way.ids.count)
            ways[composing->policy->routers.count++] = way;
    }
    return true;
}

/* Keeps the cheapest few, in order. */
static void offer_route(struct policy_route *routes, size_t *count, struct policy_route route)
{
    size_t at = *count < NEXT_HOPS ? (*count)++ : NEXT_HOPS;
    for (; at && routes[at - 1].cost > route.cost; at--)
        if (at < NEXT_HOPS)
            routes[at] = routes[at - 1];
    if (at < NEXT_HOPS)
        routes[at] = route;
}

const struct network_origin *network_prefix_end(const struct network *network,
                                                const struct network_origin *first)
{
    const struct network_origin *end = first + 1;
    while (end < network->origins + network->origin_count && name_equal(end->prefix, first->prefix))
        end++;
    return end;
}

/* The origins of one prefix. */
struct anycast {
    const struct network_origin *first, *end;
    uint64_t least_delay; /* of their links; it is part of every path, so costs leave it out */
};

static struct anycast anycast_at(const struct network *network, const struct network_origin *first)
{
    struct anycast anycast = {
        .first = first, .end = network_prefix_end(network, first), .least_delay = first->delay};
    for (const struct network_origin *origin = first; origin < anycast.end; origin++)
        anycast.least_delay = MIN(anycast.least_delay, origin->delay);
    return anycast;
}

static double last_link(const struct anycast *anycast, const struct network_origin *origin)
{
    return (double)(origin->delay - anycast->least_delay) / MILLISECOND;
}

/* A router's way to its nearest origin. */
struct nearest {
    const struct network_origin *origin; /* NULL if there is no way to any */
    double delay;
    uint32_t hops, next;
};

/* Fewer hops break a tie, so each next hop is strictly nearer, even over links without delay. */
static struct nearest find_nearest(const struct anycast *anycast, const struct distances *distances,
                                   uint32_t node)
{
    struct nearest best = {.delay = INFINITY};
    for (const struct network_origin *origin = anycast->first; origin < anycast->end; origin++) {
        struct distance way = distance_between(distances, node, origin->node);
        double delay = way.delay + last_link(anycast, origin);
        if (compare_then(COMPARE(delay, best.delay), COMPARE(way.hops, best.hops)) < 0)
            best = (struct nearest){
                .origin = origin, .delay = delay, .hops = way.hops, .next = way.next};
    }
    return best;
}

/* In microseconds. */
static uint64_t cost_of(double delay)
{
    return (uint64_t)MIN(delay * 1000 + 0.5, UINT32_MAX - 1);
}

static uint64_t cost_of_alternative(double delay, const struct nearest *own)
{
    return cost_of(MAX(delay, own->delay)) + 1;
}

/* The path of least delay, and after it neighbours whose own path does not lead back through this
 * router (RFC 5286): those take over at once when a face fails. */
static void add_next_hops(const struct composing *composing, const struct anycast *anycast,
                          const struct distances *distances, struct policy_route *routes,
                          size_t *count)
{
    const struct outlook *outlook = composing->outlook;
    const struct topology_node *node = &composing->topology->nodes[composing->node];
    struct nearest own = find_nearest(anycast, distances, composing->node);
    for (uint32_t i = 0; own.origin && i < node->degree; i++) {
        const struct topology_link *link = &composing->topology->links[node->links[i]];
        uint32_t neighbour = topology_far_end(link, composing->node);
        struct policy_route route = {.prefix = own.origin->prefix,
                                     .face = composing->faces[neighbour],
                                     .cost = cost_of(own.delay)};
        if (!route.face)
            continue;
        if (neighbour != own.next) {
            if (distances != outlook->live || outlook->down[node->links[i]])
                continue;
            double onward = find_nearest(anycast, distances, neighbour).delay;
            double back = distance_between(distances, neighbour, composing->node).delay + own.delay;
            if (onward >= back * (1 - 1e-5))
                continue;
            route.cost = cost_of_alternative(onward + (double)link->delay / MILLISECOND, &own);
        }
        offer_route(routes, count, route);
    }
}

/* A router whose own application serves the prefix gets no route away. The application chose the
 * cost of its route, so two such routers could otherwise prefer each other. */
static size_t add_prefix(const struct composing *composing, const struct anycast *anycast,
                         struct policy_route *routes)
{
    const struct outlook *outlook = composing->outlook;
    struct nearest own = find_nearest(anycast, outlook->live, composing->node);
    bool has_application = false;
    size_t count = 0;
    for (const struct network_origin *origin = anycast->first; origin < anycast->end; origin++) {
        if (origin->node != composing->node)
            continue;
        uint64_t cost = origin == own.origin
                            ? cost_of(own.delay)
                            : cost_of_alternative(last_link(anycast, origin), &own);
        if (origin->face)
            offer_route(routes, &count,
                        (struct policy_route){
                            .prefix = origin->prefix, .face = origin->face, .cost = cost});
        else
            has_application = true;
    }
    if (!has_application)
        add_next_hops(composing, anycast, own.origin ? outlook->live : outlook->whole, routes,
                      &count);
    return count;
}

static bool add_routes(struct composing *composing)
{
    const struct network *network = composing->outlook->network;
    struct policy_route *routes =
        arena_alloc(composing->arena, (network->origin_count * NEXT_HOPS + 1UL) * sizeof *routes);
    size_t count = 0;
    for (uint32_t i = 0; routes && i < network->origin_count;) {
        struct anycast anycast = anycast_at(network, &network->origins[i]);
        count += add_prefix(composing, &anycast, routes + count);
        i += (uint32_t)(anycast.end - anycast.first);
    }
    composing->policy->routes = (struct list){routes, count};
    return routes;
}

/* A shared directory names every holder, and a failure can lengthen the way to any. */
static bool can_fetch_from(const struct composing *composing, uint64_t id)
{
    return reaches(composing, id) &&
           reach_covers(composing->reach, distance_between(composing->outlook->live,
                                                           composing->node, (uint32_t)id - 1));
}

static bool keep_reachable_holders(struct composing *composing)
{
    struct list *directory = &composing->policy->directory;
    const struct policy_holder *all = directory->items;
    struct policy_holder *kept = arena_alloc(composing->arena, directory->count * sizeof *kept + 1);
    size_t count = 0;
    for (size_t i = 0; kept && i < directory->count; i++)
        if (can_fetch_from(composing, all[i].router))
            kept[count++] = all[i];
    *directory = (struct list){kept, count};
    return kept;
}

static bool keep_reachable_caches(struct composing *composing)
{
    struct list *list = &composing->policy->partitions;
    const struct policy_partitions *all = list->items;
    struct policy_partitions *kept = arena_alloc(composing->arena, list->count * sizeof *kept + 1);
    for (size_t i = 0; kept && i < list->count; i++) {
        const uint64_t *given = all[i].caches.items;
        uint64_t *caches = arena_alloc(composing->arena, all[i].caches.count * sizeof *caches + 1);
        if (!caches)
            return false;
        for (size_t part = 0; part < all[i].caches.count; part++)
            caches[part] = can_fetch_from(composing, given[part]) ? given[part] : 0;
        kept[i] = all[i];
        kept[i].caches.items = caches;
    }
    list->items = kept;
    return kept;
}

static void name_neighbour(const void *context, uint32_t node, uint32_t link,
                           struct policy_neighbour *neighbour)
{
    const struct composing *composing = context;
    uint32_t far = topology_far_end(&composing->topology->links[link], node);
    neighbour->face = composing->faces[far];
    neighbour->router = network_id(far);
}

/* A router that the plan gives no cache keeps nothing. A dry run's strategy sets the plan aside. */
static bool add_binding(struct composing *composing)
{
    const struct router_binding *bindings = composing->outlook->network->bindings;
    struct policy *policy = composing->policy;
    if (!bindings || policy->strategy.preset >= 0 || policy->strategy.admission >= 0)
        return true;
    const struct router_binding *own = &bindings[composing->node];
    const char **faces = arena_alloc(composing->arena, own->link_count * sizeof *faces + 1);
    size_t count = 0;
    for (uint32_t i = 0; faces && i < own->link_count; i++) {
        const struct topology_link *link = &composing->topology->links[own->links[i]];
        faces[count] = composing->faces[topology_far_end(link, composing->node)];
        count += faces[count] != NULL;
    }
    policy->binding = (struct binding){NULL, own->clients, {faces, count}};
    policy->strategy.preset = preset_named(binding_is_given(&policy->binding) ? "bound" : "none");
    return faces;
}

bool compose_policy(const struct outlook *outlook, const struct decision *decision, uint32_t node,
                    struct policy *policy, struct arena *arena, struct error *error)
{
    const struct topology *topology = outlook->network->topology;
    struct composing composing = {outlook,
                                  topology,
                                  node,
                                  arena_alloc(arena, topology->node_count * sizeof(char *)),
                                  policy,
                                  arena,
                                  decision->plan.reach};
    if (!composing.faces)
        return fail_memory(error);
    for (uint32_t i = 0; i < topology->nodes[node].degree; i++) {
        uint32_t link = topology->nodes[node].links[i];
        composing.faces[topology_far_end(&topology->links[link], node)] =
            outlook->face_on(outlook->context, node, link);
    }
    *policy = decision->policies[node];
    policy->router = network_id(node);
    policy->reason = decision->reason;
    if (!add_binding(&composing))
        return fail_memory(error);
    if (outlook->embedder &&
        !embedder_section(outlook->embedder, topology, outlook->down, node, name_neighbour,
                          &composing, arena, &policy->embedding, error))
        return false;
    /* Coordinates alone need no table of all routers. */
    bool compact = outlook->embedder && !policy->directory.count && !policy->partitions.count;
    return ((compact || add_ways(&composing)) && (!outlook->whole || add_routes(&composing)) &&
            keep_reachable_holders(&composing) && keep_reachable_caches(&composing)) ||
           fail_memory(error);
}

/* Routes of least delay to each origin, and the outages that change them. A failure is seen at once
 * by the routers beside it, and by the routes after the scenario's reroute delay. A silent one is
 * seen by neither. */
#include "tools/sim/scenario/names.h"
#include "tools/sim/state.h"

struct routing {
    uint32_t *faces; /* for each origin, by node: the next hop in the FIB, or 0 */
    struct topology_path *paths;
    bool *down;
};

static uint32_t next_face(const struct sim *sim, uint32_t node, struct topology_path path)
{
    if (path.link == TOPOLOGY_NONE)
        return path.hops == 0 ? sim->routers[node].origin.face.id : 0;
    const struct sim_link *link = &sim->links[path.link];
    return link->ports[link->properties.ends[1] == node]->face.id;
}

static bool install_best(struct sim *sim, uint32_t origin, uint32_t node, struct topology_path path)
{
    uint8_t bytes[ORIGIN_PREFIX_SIZE];
    struct name prefix = origin_prefix(bytes, origin);
    struct name_table *fib = &sim->routers[node].tables.fib;
    uint32_t *installed = &sim->routing->faces[(size_t)origin * sim->topology->node_count + node];
    uint32_t old = *installed, face = next_face(sim, node, path);
    if (face == old)
        return true;
    *installed = face;
    return (!old || fib_remove(fib, prefix, old, sim->error)) &&
           (!face || fib_add(fib, prefix, (struct next_hop){face, 0}, sim->error));
}

/* No two nodes are equally close, so that every link can be used in one direction, and no sequence
 * of closer nodes is a loop. */
static bool is_closer(const struct topology_path *paths, uint32_t node, uint32_t other)
{
    if (paths[node].delay != paths[other].delay)
        return paths[node].delay < paths[other].delay;
    return paths[node].hops != paths[other].hops ? paths[node].hops < paths[other].hops
                                                 : node < other;
}

/* The delay to the origin by way of one of a node's links, or NEVER if that is no next hop. */
static uint64_t delay_by(const struct sim *sim, const struct topology_path *paths, uint32_t node,
                         uint32_t link)
{
    const struct topology_link *ends = &sim->topology->links[link];
    uint32_t far = topology_far_end(ends, node);
    bool is_allowed = sim->scenario->next_hop_rule == NEXT_HOPS_ALL
                          ? sim->topology->nodes[far].degree > 1 || !paths[far].hops
                          : is_closer(paths, far, node);
    return is_allowed && !sim->routing->down[link] ? ends->delay + paths[far].delay : NEVER;
}

/* The costs are ranks: first the link of the best path, and then the others by delay. */
static bool install_ranked(struct sim *sim, uint32_t origin, uint32_t node,
                           const struct topology_path *paths)
{
    uint8_t bytes[ORIGIN_PREFIX_SIZE];
    struct name prefix = origin_prefix(bytes, origin);
    struct sim_router *router = &sim->routers[node];
    if (paths[node].hops == TOPOLOGY_NONE)
        return name_table_remove(&router->tables.fib, prefix, sim->error);

    struct next_hop hops[NEXT_HOP_LIMIT + 1] = {{.face = next_face(sim, node, paths[node])}};
    uint64_t delays[NEXT_HOP_LIMIT + 1] = {0};
    size_t count = 1;
    for (uint32_t i = 0; i < sim->topology->nodes[node].degree; i++) {
        uint32_t link = sim->topology->nodes[node].links[i];
        uint64_t delay = delay_by(sim, paths, node, link);
        if (link == paths[node].link || delay == NEVER)
            continue;
        size_t at = count;
        for (; delays[at - 1] > delay; at--) {
            delays[at] = delays[at - 1];
            hops[at] = hops[at - 1];
        }
        delays[at] = delay;
        hops[at].face = router->ports[i].face.id;
        count = MIN(count + 1, NEXT_HOP_LIMIT);
    }
    for (size_t rank = 0; rank < count; rank++)
        hops[rank].cost = (uint32_t)rank;
    return fib_replace(&router->tables.fib, prefix, hops, count, sim->error);
}

static bool install(struct sim *sim, uint32_t origin, const struct topology_path *paths)
{
    for (uint32_t node = 0; node < sim->topology->node_count; node++) {
        bool installed = true;
        if (!sim->variant.forwarding || node == sim->layout.origins[origin])
            installed = install_best(sim, origin, node, paths[node]);
        else if (!learning_is_needed(sim))
            installed = install_ranked(sim, origin, node, paths);
        if (!installed)
            return false;
    }
    return true;
}

static void reroute(struct sim *sim, struct event *event)
{
    struct routing *routing = sim->routing;
    for (uint32_t i = 0; i < sim->topology->link_count; i++)
        routing->down[i] = sim->links[i].outages;
    for (uint32_t i = 0; !sim->failed && i < sim->layout.origin_count; i++)
        if (!topology_paths_to(sim->topology, sim->layout.origins[i], routing->down, routing->paths,
                               sim->error) ||
            !install(sim, i, routing->paths))
            sim_fail(sim);
    if (!sim->failed)
        controller_reroute(sim, routing->down);
}

static void change_link(struct sim *sim, struct sim_link *link, bool fails)
{
    link_change(link, fails);
    router_advance(sim, link->ports[0]->router);
    router_advance(sim, link->ports[1]->router);
}

static void apply_silence(struct sim *sim, const struct outage_change *change)
{
    uint32_t node = change->outage->node;
    if (node == TOPOLOGY_NONE) {
        link_change_silently(&sim->links[change->outage->link], change->fails);
        return;
    }
    struct sim_router *router = &sim->routers[node];
    router->outages += change->fails ? 1 : -1;
    for (uint32_t i = 0; i < sim->topology->nodes[node].degree; i++)
        link_change_silently(router->ports[i].link, change->fails);
}

/* A router that fails loses its cache, and all that it has learnt. */
static void crash(struct sim *sim, struct sim_router *router)
{
    learning_forget_all(sim, router);
    measurements_clear(&router->tables.measurements);
    if (!router_restart(sim, router))
        sim_fail(sim);
}

static void apply(struct sim *sim, struct event *event)
{
    struct outage_change *change = (struct outage_change *)event;
    uint32_t node = change->outage->node;
    if (change->outage->silent) {
        apply_silence(sim, change);
        return;
    }
    if (node == TOPOLOGY_NONE) {
        change_link(sim, &sim->links[change->outage->link], change->fails);
    } else {
        struct sim_router *router = &sim->routers[node];
        router->outages += change->fails ? 1 : -1;
        if (change->fails)
            crash(sim, router);
        for (uint32_t i = 0; !sim->failed && i < sim->topology->nodes[node].degree; i++)
            change_link(sim, router->ports[i].link, change->fails);
    }
    event->fire = reroute;
    sim_schedule(sim, sim->events.now + sim->scenario->reroute_delay, event);
}

bool routing_start(struct sim *sim)
{
    size_t nodes = sim->topology->node_count;
    if (!(sim->routing = sim_alloc(sim, sizeof *sim->routing)))
        return false;
    *sim->routing =
        (struct routing){sim_alloc(sim, sim->layout.origin_count * nodes * sizeof(uint32_t)),
                         sim_alloc(sim, nodes * sizeof(struct topology_path)),
                         sim_alloc(sim, sim->topology->link_count)};
    for (uint32_t i = 0; i < sim->layout.origin_count; i++)
        if (sim->failed || !install(sim, i, sim->layout.paths + i * nodes))
            return false;
    return sim_schedule_outages(sim, apply);
}

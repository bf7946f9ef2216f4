/* Routes of least delay to each origin, and the outages that change them. A failure is seen at once
 * by the routers beside it, and by the routes after the scenario's reroute delay. */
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

static bool install(struct sim *sim, uint32_t origin, const struct topology_path *paths)
{
    uint8_t bytes[ORIGIN_PREFIX_SIZE];
    struct name prefix = origin_prefix(bytes, origin);
    uint32_t *faces = sim->routing->faces + (size_t)origin * sim->topology->node_count;
    for (uint32_t node = 0; node < sim->topology->node_count; node++) {
        struct name_table *fib = &sim->routers[node].tables.fib;
        uint32_t face = next_face(sim, node, paths[node]);
        if (face == faces[node])
            continue;
        if ((faces[node] && !fib_remove(fib, prefix, faces[node], sim->error)) ||
            (face && !fib_add(fib, prefix, (struct next_hop){face, 0}, sim->error)))
            return false;
        faces[node] = face;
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

static void apply(struct sim *sim, struct event *event)
{
    struct outage_change *change = (struct outage_change *)event;
    uint32_t node = change->outage->node;
    if (node == TOPOLOGY_NONE) {
        change_link(sim, &sim->links[change->outage->link], change->fails);
    } else {
        struct sim_router *router = &sim->routers[node];
        router->outages += change->fails ? 1 : -1;
        if (change->fails && !router_restart(sim, router))
            sim_fail(sim);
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

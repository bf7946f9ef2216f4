/* The router's side of self-learning. Only an origin's own router starts with a route to it. Every
 * other one makes its routes from the announcements that its engine reports, and passes those on.
 *
 * A report becomes an event for the present, since the engine must return before its FIB changes or
 * it is called again. All simulated routers are honest, so no signature is checked. */
#include "ndn/announcement.h"
#include "tools/sim/scenario/names.h"
#include "tools/sim/state.h"

#define ROUTE_LIFETIME (600 * SECOND)

/* It stays in its list when it is forgotten, since its event cannot be taken back. */
struct learned_route {
    struct event expiry;
    struct learned_route *next;
    struct sim_port *port;
    uint32_t origin;
    uint64_t until; /* 0 while it is not in the FIB */
    bool is_timed;
};

static struct learned_route **routes_of(const struct sim *sim, const struct sim_router *router,
                                        uint32_t origin)
{
    return &sim->learned[(size_t)(router - sim->routers) * sim->layout.origin_count + origin];
}

static struct learned_route *find_route(const struct sim *sim, const struct sim_port *port,
                                        uint32_t origin)
{
    struct learned_route *route = *routes_of(sim, port->router, origin);
    while (route && route->port != port)
        route = route->next;
    return route;
}

static void forget(struct sim *sim, struct learned_route *route)
{
    if (!route || !route->until)
        return;
    route->until = 0;
    sim->routes_forgotten += sim->counting;
    uint8_t bytes[ORIGIN_PREFIX_SIZE];
    if (!fib_remove(&route->port->router->tables.fib, origin_prefix(bytes, route->origin),
                    route->port->face.id, sim->error))
        sim_fail(sim);
}

static void on_expiry(struct sim *sim, struct event *event)
{
    struct learned_route *route = (struct learned_route *)event;
    route->is_timed = route->until > sim->events.now;
    if (route->is_timed)
        sim_schedule(sim, route->until, event);
    else
        forget(sim, route);
}

static struct learned_route *add_route(struct sim *sim, struct sim_port *port, uint32_t origin)
{
    struct learned_route **list = routes_of(sim, port->router, origin);
    struct learned_route *route = sim_alloc(sim, sizeof *route);
    if (!route)
        return NULL;
    *route = (struct learned_route){
        .expiry.fire = on_expiry, .next = *list, .port = port, .origin = origin};
    *list = route;
    return route;
}

static void learn(struct sim *sim, struct sim_port *port, const struct packet *carrier)
{
    struct announcement announcement;
    if (!announcement_read(carrier, &announcement))
        return;
    uint32_t origin = origin_of(announcement.prefix);
    struct learned_route *route = find_route(sim, port, origin);
    const struct name_row *row = name_table_find(&port->router->tables.fib, announcement.prefix);
    if (!(route && route->until) && fib_next_hops(row).count == NEXT_HOP_LIMIT)
        return;
    if (!route)
        route = add_route(sim, port, origin);
    if (!route || !fib_add(&port->router->tables.fib, announcement.prefix,
                           (struct next_hop){.face = port->face.id}, sim->error)) {
        sim_fail(sim);
        return;
    }
    sim->routes_learned += sim->counting && !route->until;
    route->until = sim->events.now + announcement.expiration_ms * MILLISECOND;
    if (!route->is_timed)
        sim_schedule(sim, route->until, &route->expiry);
    route->is_timed = true;
}

/* A router has an announcement if it has a route. That is the origin's, so it can be made anew. */
static void answer(struct sim_router *router, const struct packet *data)
{
    uint8_t bytes[ORIGIN_PREFIX_SIZE], wire[ANNOUNCEMENT_SIZE_LIMIT];
    struct name prefix = origin_prefix(bytes, origin_of(packet_name(data)));
    size_t size = name_table_find(&router->tables.fib, prefix)
                      ? announcement_encode(wire, prefix, 0, ROUTE_LIFETIME / MILLISECOND)
                      : 0;
    engine_answer_discovery(router->engine, data, cursor_over(wire, size));
}

static void on_report(struct sim *sim, struct event *event)
{
    struct frame *frame = (struct frame *)event;
    struct sim_port *port = frame->to;
    struct packet packet = {.wire = frame->wire, .size = frame->size, .face = port->face.id};
    sim->cause = frame->provenance;
    if (packet_decode(&packet, DECODE_PEER) == DROP_NONE && !port->router->outages) {
        if (frame->report == REPORT_ANNOUNCEMENT)
            learn(sim, port, &packet);
        else if (frame->report == REPORT_DISCOVERY)
            answer(port->router, &packet);
        else
            forget(sim, find_route(sim, port, origin_of(packet_name(&packet))));
    }
    frame_free(sim, frame);
}

bool learning_post(struct sim *sim, struct sim_router *router, enum report_kind kind,
                   const struct packet *packet)
{
    struct frame *frame =
        frame_new(sim, link_header_size(&packet->link, packet->size) + packet->size, on_report);
    if (!frame)
        return false;
    memcpy(link_write_header(frame->wire, &packet->link, packet->size), packet->wire, packet->size);
    frame->to = (struct sim_port *)tables_face(&router->tables, packet->face);
    frame->provenance = sim->cause;
    frame->report = (uint8_t)kind;
    sim_schedule(sim, sim->events.now, &frame->event);
    return true;
}

void learning_forget_all(struct sim *sim, const struct sim_router *router)
{
    for (uint32_t origin = 0; sim->learned && origin < sim->layout.origin_count; origin++)
        for (struct learned_route *at = *routes_of(sim, router, origin); at; at = at->next)
            forget(sim, at);
}

bool learning_is_needed(const struct sim *sim)
{
    const struct forwarding_choice *chosen = sim->variant.forwarding;
    return chosen && forwarding_choice_strategy(chosen)->learns_routes;
}

bool learning_start(struct sim *sim)
{
    if (learning_is_needed(sim))
        sim->learned = sim_alloc(sim, (size_t)sim->topology->node_count * sim->layout.origin_count *
                                          sizeof(struct learned_route *));
    return !sim->failed;
}

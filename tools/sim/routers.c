/* The driver between each router's engine and the simulated links. */
#include <math.h>

#include "control/planners/deploy/saved.h"
#include "lookup/eviction_change.h"
#include "strategies/policy/layers.h"
#include "tools/sim/scenario/deployed.h"
#include "tools/sim/scenario/names.h"
#include "tools/sim/state.h"
#include "tools/sim/table_memory.h"

#define ADVANCE_INTERVAL (100 * MILLISECOND)
enum {
    FEW_ROUTERS = 256,
    SPARE_REQUESTS = 128,
    MEASURED_OBJECTS = 128,
    ALL_PITS = 64000000,
    COOPERATION_BYTES = 4 + COOPERATION_SIZE
};

static void send_on_link(struct sim *sim, struct sim_port *port, struct frame *frame,
                         const struct outgoing *outgoing)
{
    bool message = frame->provenance.message, counted = frame->provenance.counted;
    bool is_data =
        outgoing->wire[0] != TLV_INTEREST && !message; /* or a frame round announced Data */
    uint64_t control = message                                                ? frame->size
                       : cooperation_is_empty(&outgoing->header->cooperation) ? 0
                                                                              : COOPERATION_BYTES;
    uint64_t payload = is_data ? frame->provenance.payload : 0;
    frame->provenance.hops += is_data;
    if (!port_send(sim, port, frame, sim->experiment->real_payloads ? 0 : payload) || !counted)
        return;
    sim->hops += is_data;
    sim->footprint += (double)payload;
    port->link->content += (double)payload;
    port->router->control_bytes += control;
}

static bool report(void *context, enum report_kind kind, const struct packet *packet)
{
    struct sim *sim = context;
    if (kind == REPORT_UPDATE)
        return mobile_post(sim, sim->receiver, packet);
    if (kind == REPORT_PEER_MESSAGE)
        return exchange_post(sim->receiver->exchange, packet);
    return learning_post(sim, sim->receiver, kind, packet);
}

static unsigned wanted_reports(const struct sim *sim)
{
    unsigned reports = 1U << REPORT_UPDATE;
    if (peers_are_needed(sim))
        reports |= 1U << REPORT_PEER_MESSAGE;
    if (learning_is_needed(sim))
        reports |= 1U << REPORT_ANNOUNCEMENT | 1U << REPORT_DISCOVERY | 1U << REPORT_BROKEN_ROUTE;
    return reports;
}

static void send_frame(void *context, const struct outgoing *outgoing)
{
    static void (*const arrivals[])(struct sim *,
                                    struct event *) = {[PORT_LINK] = router_receive,
                                                       [PORT_CLIENTS] = clients_receive,
                                                       [PORT_ORIGIN] = origin_receive,
                                                       [PORT_MOBILE] = mobile_receive};
    struct sim *sim = context;
    struct sim_port *port = (struct sim_port *)outgoing->face;
    size_t size = link_header_size(outgoing->header, outgoing->size) + outgoing->size;
    struct frame *frame = frame_new(sim, size, arrivals[port->kind]);
    if (!frame)
        return;
    memcpy(link_write_header(frame->wire, outgoing->header, outgoing->size), outgoing->wire,
           outgoing->size);
    frame->provenance = sim->cause;
    struct content content;
    if (outgoing->stored && content_of(stored_name(outgoing->stored), &content))
        frame->provenance = (struct provenance){sim_payload(sim, content, &sim->cause), 0,
                                                sim->cause.counted, .from_cache = true};
    if (port->kind == PORT_LINK) {
        send_on_link(sim, port, frame, outgoing);
        return;
    }
    frame->from = port;
    sim_schedule(sim,
                 sim->events.now +
                     (port->kind == PORT_ORIGIN ? sim_origin_delay(sim, port->router) : 0),
                 &frame->event);
}

void router_advance(struct sim *sim, struct sim_router *router)
{
    sim->cause = (struct provenance){.counted = sim->counting};
    sim->receiver = router;
    while (engine_advance(router->engine, sim->events.now))
        continue;
    router->next_advance = sim->events.now + ADVANCE_INTERVAL;
}

static void on_timeout(struct sim *sim, struct event *event);

/* A time that comes up while an event is set waits for that one. Detours' times only grow, and a
 * strategy's timers are due at every tick; only one that is set during a detour can be late. */
static void watch_timeouts(struct sim *sim, struct sim_router *router)
{
    uint64_t due = engine_next_timeout(router->engine);
    if (LIKELY(due == UINT64_MAX) || router->timeout_set)
        return;
    router->timeout_set = true;
    router->timeout.fire = on_timeout;
    sim_schedule(sim, due, &router->timeout);
}

static void on_timeout(struct sim *sim, struct event *event)
{
    struct sim_router *router = (struct sim_router *)event;
    router->timeout_set = false;
    router_advance(sim, router);
    watch_timeouts(sim, router);
}

void router_receive(struct sim *sim, struct event *event)
{
    struct frame *frame = (struct frame *)event;
    struct sim_router *router = frame->to->router;
    struct sim_link *link = frame->to->link;
    if (UNLIKELY(router->outages || (link && link->epoch != frame->link_epoch))) {
        sim->failure_drops += frame->provenance.counted;
        if (link)
            link->drops += frame->provenance.counted;
    } else {
        /* An idle router needs no timer: nothing can tell that it is late until a packet comes. */
        if (UNLIKELY(sim->events.now >= router->next_advance))
            router_advance(sim, router);
        struct packet packet;
        packet.wire = frame->wire, packet.size = frame->size, packet.face = frame->to->face.id;
        packet.buffer = NULL, packet.sender = 0;
        sim->cause = frame->provenance;
        sim->receiver = router;
        engine_receive(router->engine, &packet, 1, sim->events.now);
        if (UNLIKELY(frame->provenance.message))
            peers_listen(sim, router);
        watch_timeouts(sim, router);
    }
    frame_free(sim, frame);
}

/* How long an Interest may stay in a PIT, in seconds. */
static double longest_wait(const struct sim *sim)
{
    /* A trace's busiest second may be one instant. */
    if (sim->scenario->trace)
        return fmax((double)sim->timeout / SECOND, 1);
    bool prompt =
        sim->links_are_ideal && !sim->experiment->outages.count && !sim->variant.forwarding;
    return (double)(prompt ? MIN(sim->timeout, 2 * sim->longest_round_trip) : sim->timeout) /
           SECOND;
}

/* Twice the room for all waiting Interests to meet at one router. More would only cost memory, and
 * misses in the CPU's caches. */
static uint32_t pit_places(const struct sim *sim, uint32_t node)
{
    const struct experiment *experiment = sim->experiment;
    if (sim->scenario->pit)
        return (uint32_t)sim->scenario->pit;
    double requests = sim->scenario->sequential ? 1 : experiment->peak_rate * longest_wait(sim);
    /* An Interest may take a place for each link, and stay after another copy has been answered. */
    if (sim->variant.forwarding)
        requests =
            experiment->peak_rate * longest_wait(sim) * (sim->topology->nodes[node].degree + 1);
    double window = experiment->mean_segments > 1 ? (double)sim->scenario->window : 1;
    double most = fmin((double)ALL_PITS / sim->topology->node_count, 2 * PENDING_LIMIT);
    return (uint32_t)fmin((2 * requests + SPARE_REQUESTS) * window +
                              mobile_most_pending(&sim->scenario->mobile),
                          most);
}

struct router_counts router_counts(const struct sim_router *router)
{
    struct counters now = {0};
    if (router->engine)
        engine_count(router->engine, &now);
    struct router_counts counts = router->earlier;
    counts.hits += now.cache_hits, counts.misses += now.cache_misses;
    counts.evictions += now.cache_evictions, counts.pit_drops += now.drops.count[DROP_PIT_FULL];
    counts.forwarded += now.traffic.interests_out;
#define ADD_COUNT(name) counts.name += now.cooperation_##name;
    COOPERATION_COUNTS(ADD_COUNT)
    return counts;
}

void routers_start_counting(struct sim *sim)
{
    sim->counting = true;
    sim->counting_since = sim->events.now;
    for (struct sim_router *router = sim->routers;
         router < sim->routers + sim->topology->node_count; router++) {
        router->earlier = (struct router_counts){0};
        struct router_counts now = router_counts(router);
#define NEGATE_COUNT(name) .name = -now.name,
        router->earlier = (struct router_counts){-now.hits,      -now.misses,
                                                 -now.evictions, -now.pit_drops,
                                                 -now.forwarded, COOPERATION_COUNTS(NEGATE_COUNT)};
    }
}

static const struct eviction_policy *wanted_eviction(const struct sim *sim,
                                                     const struct sim_router *router)
{
    struct layers layers = layers_of(LAYER_CONFIG, &sim->variant.strategy);
    if (sim->experiment->trial)
        layers.at[LAYER_CONFIG].eviction =
            sim->experiment->trial->network->evictions[router - sim->routers];
    if (router->tables.compiled_policy)
        layers.at[LAYER_POLICY] = router->tables.compiled_policy->choice;
    return layers_eviction(&layers);
}

bool router_change_eviction(struct sim *sim, struct sim_router *router)
{
    struct store *store = engine_store(router->engine);
    const struct eviction_policy *wanted = wanted_eviction(sim, router);
    if (store->policy == wanted)
        return true;
    struct eviction_change *change = eviction_change_create(store, wanted);
    if (!change)
        return fail_memory(sim->error);
    eviction_change_start(change, store);
    while (eviction_change_advance(store))
        continue;
    eviction_change_destroy(change);
    return true;
}

bool router_restart(struct sim *sim, struct sim_router *router)
{
    uint32_t node = (uint32_t)(router - sim->routers);
    struct capacity cache = sim_layout_store(&sim->layout, sim->experiment, &sim->variant, node);
    /* A cache that could hold everything evicts nothing either way, and a sparse index would take
     * a page of memory for each entry. */
    double ample = sim->experiment->most_names * (cache.in_bytes ? PACKET_SIZE_LIMIT : 1);
    cache.amount = (uint64_t)fmin((double)cache.amount, ample);
    router->earlier = router_counts(router);
    engine_destroy(router->engine);
    struct engine_options options = {
        .tables = &router->tables,
        .driver = {.send = send_frame,
                   .report = report,
                   .reports = wanted_reports(sim),
                   .context = sim},
        .cache = cache,
        .eviction = wanted_eviction(sim, router),
        .pit = pit_places(sim, node),
        .reassembly = 1,
        .seed = random_mix(variant_random(&sim->variant, STREAM_ROUTERS).state + node),
        .memory = &sim->memory->source,
    };
    return (router->engine = engine_create(&options, sim->error)) && peers_restart(sim, router) &&
           mobile_restart(sim, router);
}

static bool add_port(struct sim *sim, struct sim_router *router, struct sim_port *port,
                     enum port_kind kind)
{
    port->kind = kind;
    port->router = router;
    port->face.flags = kind == PORT_LINK ? FACE_PEER : 0;
    if (learning_is_needed(sim)) {
        /* Hosts are applications, which no discovery goes to. */
        port->face.flags |= kind == PORT_LINK ? 0 : FACE_LOCAL;
        port->face.mtu = FRAME_SIZE_LIMIT;
    }
    return face_slots_add(&router->tables.faces, &port->face, sim->error);
}

/* The limit on routes also sizes the FIB's memory and the measurements. A forwarding strategy needs
 * those for each next hop to each origin, and for the objects that are under way. */
static uint32_t route_limit(const struct sim *sim, const struct topology_node *node)
{
    uint32_t prefixes = sim->layout.origin_count + 1;
    return sim->variant.forwarding
               ? prefixes * (MIN(node->degree, NEXT_HOP_LIMIT) + 1) + MEASURED_OBJECTS
               : prefixes;
}

static bool choose_forwarding(struct sim *sim, struct sim_router *router)
{
    const struct forwarding_choice *chosen = sim->variant.forwarding;
    return !chosen ||
           choices_put(&router->tables.strategies, NAME_LITERAL(""), &chosen->choice, sim->error);
}

static bool create_router(struct sim *sim, uint32_t index)
{
    const struct topology_node *node = &sim->topology->nodes[index];
    struct sim_router *router = &sim->routers[index];
    struct tables_options options = {
        .workers = 1,
        .face_limit = node->degree + 2 + 2 * (uint32_t)sim->scenario->mobile.calls,
        .route_limit = route_limit(sim, node),
        .seed = variant_random(&sim->variant, STREAM_ROUTERS).state,
        .memory = &sim->memory->source,
        .strategy = strategy_resolve(&sim->variant.strategy, STRATEGY_DEFAULT),
        .suppression_least = sim->scenario->suppression,
        .suppression_most = MAX(sim->scenario->suppression, 250 * MILLISECOND),
        .cooperation = sim->scenario->cooperation,
    };
    /* The routers share one clock, so this only has to cover a message's way. */
    options.cooperation.clock_skew = 3600 * SECOND;
    if (!tables_init(&router->tables, &options, sim->error) || !choose_forwarding(sim, router) ||
        !(router->ports = sim_alloc(sim, node->degree * sizeof *router->ports)) ||
        !add_port(sim, router, &router->clients, PORT_CLIENTS) ||
        !add_port(sim, router, &router->origin, PORT_ORIGIN))
        return false;
    for (uint32_t i = 0; i < node->degree; i++) {
        struct sim_port *port = &router->ports[i];
        port->link = &sim->links[node->links[i]];
        port->link->ports[port->link->properties.ends[1] == index] = port;
        if (!add_port(sim, router, port, PORT_LINK))
            return false;
    }
    return router_restart(sim, router);
}

static void bind_caches(struct sim *sim)
{
    for (uint32_t node = 0; node < sim->topology->node_count; node++) {
        const struct router_binding *binding = &sim->experiment->deployed->bindings[node];
        sim->routers[node].tables.options.bound_to_clients = binding->clients;
        for (uint32_t i = 0; i < binding->link_count; i++) {
            struct sim_link *link = &sim->links[binding->links[i]];
            link->ports[link->properties.ends[1] == node]->face.flags |= FACE_BOUND;
        }
    }
}

static bool check_cache(const struct sim *sim, uint32_t node)
{
    struct capacity cache = sim_layout_store(&sim->layout, sim->experiment, &sim->variant, node);
    if (cache.amount <= (cache.in_bytes ? STORE_BYTE_LIMIT : STORE_ENTRY_LIMIT))
        return true;
    return fail_input(sim->error, "the cache of '%.100s' is over the limit of %s packets or %s",
                      sim->topology->nodes[node].id, format_count(STORE_ENTRY_LIMIT).text,
                      format_size(STORE_BYTE_LIMIT).text);
}

bool routers_create(struct sim *sim)
{
    for (uint32_t i = 0; i < sim->topology->node_count; i++)
        if (!check_cache(sim, i))
            return false;
    bool huge_pages = sim->topology->node_count <= FEW_ROUTERS && !sim->experiment->trial;
    if (!(sim->memory = allocated(table_memory_create(huge_pages), sim->error)) ||
        !(sim->routers = sim_alloc(sim, sim->topology->node_count * sizeof *sim->routers)))
        return false;
    for (uint32_t i = 0; i < sim->topology->node_count; i++)
        if (!create_router(sim, i))
            return false;
    for (struct sim_link *link = sim->links; link < sim->links + sim->topology->link_count;
         link++) {
        link->ports[0]->far = link->ports[1];
        link->ports[1]->far = link->ports[0];
    }
    if (sim->experiment->deployed)
        bind_caches(sim);
    return true;
}

void routers_destroy(struct sim *sim)
{
    for (uint32_t i = 0; sim->routers && i < sim->topology->node_count; i++) {
        exchange_destroy(sim->routers[i].exchange);
        engine_destroy(sim->routers[i].engine);
        tables_destroy(&sim->routers[i].tables);
    }
    table_memory_destroy(sim->memory);
}

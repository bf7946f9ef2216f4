/* Drives the routers' exchanges of digests, where the strategy has a use for them. Their messages
 * are frames like any other: they take time, fill queues and get lost. */
#include "control/controller/round/round.h"
#include "tools/sim/state.h"

/* Where nothing happens for longer than the first, ticks resume the second before something does,
 * which is enough for every digest to be learned again. Both are digest intervals. */
enum { LONG_SILENCE = 32, LEAD_IN = 8 };

static void send_message(void *router, const struct peer_message *message)
{
    engine_send_message(((struct sim_router *)router)->engine, message);
}

bool peers_are_needed(const struct sim *sim)
{
    return round_is_auto(&sim->variant.strategy) ||
           strategy_needs_digests(strategy_resolve(&sim->variant.strategy, STRATEGY_DEFAULT));
}

bool peers_restart(struct sim *sim, struct sim_router *router)
{
    exchange_destroy(router->exchange);
    struct exchange_options options = {.id = (uint32_t)(router - sim->routers) + 1,
                                       .tables = &router->tables,
                                       .engines = &router->engine,
                                       .messages = 1,
                                       .send = send_message,
                                       .context = router};
    return !peers_are_needed(sim) || (router->exchange = exchange_create(&options, sim->error));
}

void peers_listen(struct sim *sim, struct sim_router *router)
{
    sim->cause = (struct provenance){.counted = sim->counting, .message = true};
    exchange_listen(router->exchange, sim_exchange_time(sim));
}

static void tick(struct sim *sim, struct event *event)
{
    uint64_t interval = sim->scenario->cooperation.digest_interval;
    uint64_t next = sim->events.now + EXCHANGE_TICK;
    /* A trace may be silent for days, which would be millions of rounds that tell nothing. */
    uint64_t busy_at = sim->events.count ? sim->events.heap[0].time : 0;
    if (!sim->events.first_due && busy_at > next + LONG_SILENCE * interval) {
        sim_schedule(sim, busy_at - LEAD_IN * interval, event);
        return;
    }
    for (uint32_t node = 0; node < sim->topology->node_count; node++) {
        struct sim_router *router = &sim->routers[node];
        if (router->outages)
            continue;
        peers_listen(sim, router);
        if (strategy_needs_digests(
                tables_base_strategy(&router->tables, router->tables.compiled_policy)))
            exchange_announce(router->exchange, sim_exchange_time(sim));
    }
    sim_schedule(sim, next, event);
}

bool peers_start(struct sim *sim)
{
    sim->peers_tick.fire = tick;
    if (peers_are_needed(sim))
        sim_schedule(sim, 0, &sim->peers_tick);
    return !sim->failed;
}

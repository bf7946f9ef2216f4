/* Drives a router's exchange of digests from the control thread. */
#include <time.h>

#include "common/clock.h"
#include "dataplane/router/internal.h"

static void send_from_worker(struct engine *engine, void *context)
{
    const struct router *router = context;
    for (size_t i = 0; i < router->outbox_count; i++)
        engine_send_message(engine, &router->outbox[i]);
}

static void flush_outbox(struct router *router)
{
    if (router->outbox_count)
        worker_call(router->workers[0], send_from_worker, router);
    router->outbox_count = 0;
}

static void send_message(void *context, const struct peer_message *message)
{
    struct router *router = context;
    router->outbox[router->outbox_count++] = *message;
    if (router->outbox_count == COUNT_OF(router->outbox))
        flush_outbox(router);
}

bool router_create_exchange(struct router *router, struct error *error)
{
    const struct config *config = router->config;
    uint64_t id = config->router.id;
    while (!(uint32_t)id)
        if (!random_from_system(&id, error))
            return false;
    struct exchange_options options = {.id = router->id = (uint32_t)id,
                                       .tables = &router->plane.tables,
                                       .engines = router->plane.engines,
                                       .messages = WAITING_MESSAGES * router->plane.worker_count,
                                       .send = send_message,
                                       .context = router};
    return !config->router.key_file ||
           (config_derive_key(config, "cairn digest messages", options.key, error) &&
            (router->exchange = exchange_create(&options, error)));
}

void router_tick_exchange(struct router *router, uint64_t now)
{
    if (!router->exchange)
        return;
    struct exchange_time time = {now, clock_wall()};
    pthread_mutex_lock(&router->plane.lock);
    exchange_listen(router->exchange, time);
    pthread_mutex_unlock(&router->plane.lock);
    if (router->digest_prefixes || strategy_needs_digests(router_strategy(router)))
        exchange_announce(router->exchange, time);
    flush_outbox(router);
}

uint32_t router_id(const struct router *router)
{
    return router->id;
}

const struct exchange *router_exchange(const struct router *router)
{
    return router->exchange;
}

void router_set_holders(struct router *router, struct holders *holders)
{
    router->plane.tables.holders = holders;
}

/* Drives a router's exchange of digests and its mobility agent from the control thread. */
#include <openssl/rand.h>

#include "common/clock.h"
#include "common/log.h"
#include "dataplane/router/internal.h"
#include "dataplane/trust/key_file.h"

#define COMPLAINT_INTERVAL (10 * SECOND)

static void send_from_worker(struct engine *engine, void *context)
{
    struct outbox *outbox = context;
    for (size_t i = 0; i < outbox->message_count; i++)
        engine_send_message(engine, &outbox->messages[i]);
    for (size_t i = 0; i < outbox->mobility_count; i++)
        engine_send_mobility_packet(engine, &outbox->mobility[i]);
    outbox->message_count = outbox->mobility_count = 0;
}

static void flush_outbox(struct router *router)
{
    if (router->outbox.message_count || router->outbox.mobility_count)
        worker_call(router->workers[0], send_from_worker, &router->outbox);
}

static void send_message(void *router, const struct peer_message *message)
{
    struct outbox *outbox = &((struct router *)router)->outbox;
    outbox->messages[outbox->message_count++] = *message;
    if (outbox->message_count == COUNT_OF(outbox->messages))
        flush_outbox(router);
}

static void send_mobility_packet(void *router, const struct mobility_packet *packet)
{
    struct outbox *outbox = &((struct router *)router)->outbox;
    outbox->mobility[outbox->mobility_count++] = *packet;
    if (outbox->mobility_count == COUNT_OF(outbox->mobility))
        flush_outbox(router);
}

static EVP_PKEY *find_key(void *context, struct name id)
{
    struct router *router = context;
    const char *folder = router->config->mobility.keys;
    struct error error;
    EVP_PKEY *key = NULL;
    if (folder && !key_file_find(folder, id, &key, &error) &&
        clock_now() >= router->next_key_complaint) {
        log_note("%s", error.text);
        router->next_key_complaint = clock_now() + COMPLAINT_INTERVAL;
    }
    return key;
}

static bool create_exchange(struct router *router, struct error *error)
{
    struct exchange_options options = {
        .id = router->id,
        .tables = &router->plane.tables,
        .engines = router->plane.engines,
        .disk = router->disk ? disk_index_of(disk_thread_disk(router->disk)) : NULL,
        .messages = WAITING_MESSAGES * router->plane.worker_count,
        .send = send_message,
        .context = router};
    if (!config_derive_key(router->config, "cairn digest messages", options.key, error))
        return false;
    router->exchange = exchange_create(&options, error);
    return router->exchange;
}

static bool create_mobility(struct router *router, struct error *error)
{
    struct mobility_options options = {.settings = router->config->mobility,
                                       .tables = &router->plane.tables,
                                       .memory = &memory_lazy,
                                       .updates = WAITING_UPDATES * router->plane.worker_count,
                                       .find_key = find_key,
                                       .send = send_mobility_packet,
                                       .context = router};
    if (RAND_bytes(options.secret, sizeof options.secret) != 1)
        return fail_system(error, "cannot set up for mobile producers");
    if (!config_derive_key(router->config, "cairn mobility notices", options.domain_key, error))
        return false;
    router->mobility = mobility_create(&options, error);
    return router->mobility;
}

bool router_create_cooperation(struct router *router, struct error *error)
{
    uint64_t id = router->config->router.id;
    while (!(uint32_t)id)
        if (!random_from_system(&id, error))
            return false;
    router->id = (uint32_t)id;
    return !router->config->router.key_file ||
           (create_exchange(router, error) && create_mobility(router, error));
}

bool router_hear_updates(struct router *router)
{
    if (!router->mobility)
        return false;
    bool more =
        mobility_listen(router->mobility, (struct exchange_time){clock_now(), clock_wall()});
    router_reclaim_routes(router);
    flush_outbox(router);
    return more;
}

void router_tick_cooperation(struct router *router, uint64_t now)
{
    if (!router->exchange)
        return;
    struct exchange_time time = {now, clock_wall()};
    pthread_mutex_lock(&router->plane.lock);
    exchange_listen(router->exchange, time);
    pthread_mutex_unlock(&router->plane.lock);
    if (router->digest_prefixes || strategy_needs_digests(router_strategy(router)))
        exchange_announce(router->exchange, time);
    mobility_tick(router->mobility, time);
    flush_outbox(router);
}

struct mobility_counts router_count_mobility(const struct router *router)
{
    return router->mobility ? mobility_count(router->mobility) : (struct mobility_counts){0};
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

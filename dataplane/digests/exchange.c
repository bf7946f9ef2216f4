#include <stdlib.h>

#include "dataplane/digests/state.h"

/* A flood of messages must not keep the thread from its other work. */
enum { MESSAGES_A_CALL = 8192 };

struct exchange *exchange_create(const struct exchange_options *options, struct error *error)
{
    struct exchange *exchange = allocated(calloc(1, sizeof *exchange), error);
    if (!exchange)
        return NULL;
    exchange->options = *options;
    exchange->settings = &options->tables->options.cooperation;
    exchange->announcer.whole_wanted = true;
    exchange->key = message_key_create(options->key, error);
    explicit_bzero(exchange->options.key, sizeof exchange->options.key);
    if (exchange->key)
        return exchange;
    free(exchange);
    return NULL;
}

void exchange_destroy(struct exchange *exchange)
{
    if (!exchange)
        return;
    struct tables *tables = exchange->options.tables;
    struct error ignored; /* a row that stays leads a probe to a Nack */
    for (size_t i = 0; i < exchange->neighbours.count; i++) {
        tables_set_router(tables, exchange->neighbours.list[i].holder.id, 0, &ignored);
        free(exchange->neighbours.list[i].holder.digest.blocks);
    }
    free(tables->holders);
    tables->holders = NULL;
    free(exchange->neighbours.list);
    free(exchange->announcer.sent.blocks);
    free(exchange->announcer.fresh.blocks);
    message_key_destroy(exchange->key);
    free(exchange);
}

void exchange_listen(struct exchange *exchange, struct exchange_time time)
{
    exchange->time = time;
    struct peer_message message;
    for (uint32_t worker = 0; worker < exchange->options.tables->options.workers; worker++) {
        struct engine *engine = exchange->options.engines[worker];
        for (int i = 0; i < MESSAGES_A_CALL && engine_take_message(engine, &message); i++)
            exchange->drops.count[neighbours_hear(exchange, &message)]++;
    }
    neighbours_expire(exchange);
    neighbours_publish(exchange);
}

const struct neighbour *exchange_neighbours(const struct exchange *exchange, size_t *count)
{
    *count = exchange->neighbours.count;
    return exchange->neighbours.list;
}

size_t exchange_digest_size(const struct exchange *exchange)
{
    return cache_digest_size(exchange->announcer.sent);
}

void exchange_count_drops(const struct exchange *exchange, struct drop_counts *total)
{
    for (int reason = DROP_NONE + 1; reason < DROP_COUNT; reason++)
        total->count[reason] += exchange->drops.count[reason];
}

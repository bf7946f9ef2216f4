/* Builds this router's digest and sends it, a bounded share at each tick.
 *
 * It reads the stores' hashes while their workers go on changing them, so forwarding pays nothing
 * for a digest. An entry caught in the act is one false hit or miss, until the next round. */
#include <stdlib.h>

#include "dataplane/digests/state.h"

enum {
    ENTRIES_A_TICK = 1 << 19,
    MESSAGES_A_TICK = 128,
    ROUNDS_A_REPAIR = 8, /* each page goes whole this often, which mends what loss has left */
    INTERVALS_A_LIFETIME = 3,
};

static const struct store *store_of(const struct exchange *exchange, uint32_t worker)
{
    return engine_store(exchange->options.engines[worker]);
}

struct stock {
    uint64_t entries, evictions, limit;
};

static struct stock take_stock(const struct exchange *exchange)
{
    struct stock stock = {0};
    for (uint32_t worker = 0; worker < exchange->options.tables->options.workers; worker++) {
        const struct store *store = store_of(exchange, worker);
        stock.entries += READ_ONCE(store->entries);
        stock.evictions += READ_ONCE(store->evictions);
        stock.limit += store->limits.entries;
    }
    return stock;
}

static bool is_due(const struct exchange *exchange, struct stock stock)
{
    const struct announcer *announcer = &exchange->announcer;
    uint64_t changed =
        stock.evictions - announcer->evictions +
        (MAX(stock.entries, announcer->entries) - MIN(stock.entries, announcer->entries));
    return announcer->whole_wanted ||
           exchange->time.now - announcer->started >= exchange->settings->digest_interval ||
           (changed &&
            (double)changed >= exchange->settings->digest_change * (double)stock.entries);
}

/* A digest of another size must be sent whole, so the size changes in large steps. */
static uint32_t plan_blocks(struct announcer *announcer,
                            const struct cooperation_settings *settings, struct stock stock)
{
    if (announcer->sent.blocks && stock.entries <= announcer->planned &&
        stock.entries >= announcer->planned / 4)
        return announcer->sent.block_count;
    announcer->planned = MIN(stock.entries + stock.entries / 2, stock.limit);
    return (uint32_t)MIN(cache_digest_blocks(announcer->planned, settings->false_positive_rate),
                         settings->max_digest / sizeof(struct digest_block));
}

static void start_round(struct exchange *exchange, struct stock stock)
{
    struct announcer *announcer = &exchange->announcer;
    uint32_t blocks = plan_blocks(announcer, exchange->settings, stock);
    if (!cache_digest_init(&announcer->fresh, blocks))
        return;
    announcer->stage = ROUND_BUILDING;
    announcer->worker = announcer->id = announcer->page = 0;
    announcer->rounds++;
    announcer->started = exchange->time.now;
    announcer->entries = stock.entries;
    announcer->evictions = stock.evictions;
    announcer->whole = announcer->whole_wanted || blocks != announcer->sent.block_count;
    announcer->whole_wanted = false;
}

static void build(struct exchange *exchange)
{
    struct announcer *announcer = &exchange->announcer;
    uint32_t left = ENTRIES_A_TICK;
    for (; announcer->worker < exchange->options.tables->options.workers; announcer->worker++) {
        const struct store *store = store_of(exchange, announcer->worker);
        for (uint32_t last = READ_ONCE(store->highest_id); announcer->id < last; left--) {
            if (!left)
                return;
            const struct store_slot *slot = &store->slots[++announcer->id];
            if (READ_ONCE(slot->ref))
                cache_digest_add(announcer->fresh, READ_ONCE(slot->hash));
        }
        announcer->id = 0;
    }
    announcer->stage = ROUND_SENDING;
}

static uint64_t next_sequence(struct exchange *exchange)
{
    struct announcer *announcer = &exchange->announcer;
    uint64_t wall = exchange->time.wall, skew = exchange->settings->clock_skew;
    uint64_t last = announcer->sequences.latest[0];
    uint64_t sequence = MAX(sequences_latest(&announcer->sequences, wall, skew) + 1, wall);
    /* The clock has gone back, and neighbours have refused what was sent while it was ahead. */
    announcer->whole_wanted |= sequence <= last;
    sequences_note(&announcer->sequences, sequence, wall, skew);
    return sequence;
}

static void send_message(struct exchange *exchange, struct peer_message *message,
                         struct cache_digest digest)
{
    struct announcer *announcer = &exchange->announcer;
    uint64_t sequence = next_sequence(exchange);
    announcer->last_message = exchange->time.now;
    uint64_t lifetime =
        INTERVALS_A_LIFETIME * (exchange->settings->digest_interval + EXCHANGE_TICK);
    message_seal(message,
                 &(struct message_head){.hops = 1,
                                        .radius = (uint8_t)exchange->settings->search_radius,
                                        .source = exchange->options.id,
                                        .sequence = sequence,
                                        .lifetime_ms = (uint32_t)(lifetime / MILLISECOND),
                                        .blocks = digest.block_count,
                                        .entries = (uint32_t)MIN(announcer->entries, UINT32_MAX)},
                 exchange->key);
    exchange->options.send(exchange->options.context, message);
    message_start(message);
}

static void send_pages(struct exchange *exchange, struct peer_message *message)
{
    struct announcer *announcer = &exchange->announcer;
    for (int left = MESSAGES_A_TICK; announcer->page < digest_pages(announcer->fresh);
         announcer->page++) {
        uint8_t record[RECORD_LIMIT];
        bool whole =
            announcer->whole || (announcer->page + announcer->rounds) % ROUNDS_A_REPAIR == 0;
        size_t size = message_write_record(record, announcer->page, whole ? NULL : &announcer->sent,
                                           announcer->fresh);
        if (message_add(message, record, size))
            continue;
        send_message(exchange, message, announcer->fresh);
        if (!--left)
            return;
        message_add(message, record, size);
    }
    send_message(exchange, message, announcer->fresh);
    free(announcer->sent.blocks);
    announcer->sent = announcer->fresh;
    announcer->fresh = (struct cache_digest){0};
    announcer->stage = ROUND_NONE;
}

void exchange_announce(struct exchange *exchange, struct exchange_time time)
{
    struct announcer *announcer = &exchange->announcer;
    struct peer_message message;
    message_start(&message);
    exchange->time = time;
    struct stock stock = take_stock(exchange);
    if (announcer->stage == ROUND_NONE && is_due(exchange, stock))
        start_round(exchange, stock);
    if (announcer->stage == ROUND_BUILDING)
        build(exchange);
    if (announcer->stage == ROUND_SENDING)
        send_pages(exchange, &message);
    else if (time.now - announcer->last_message >= exchange->settings->digest_interval &&
             announcer->stage == ROUND_BUILDING && announcer->sent.blocks)
        send_message(exchange, &message, announcer->sent); /* so that it outlasts a long build */
}

/* A source's messages count only from one face: that of the fewest hops, until it falls silent. So
 * each is passed on once however many ways it comes, and that face is the way back for probes.
 *
 * This router's own digest is built from the hashes of the stores and the disk while their threads
 * go on changing them, so forwarding pays nothing for it. An entry caught in the act is one false
 * hit or miss, until the next round. */
#include "dataplane/digests/exchange.h"

#include <stdlib.h>

#include "common/clock.h"
#include "common/sort.h"

enum {
    ENTRIES_A_TICK = 1 << 19,
    MESSAGES_A_TICK = 128,
    ROUNDS_A_REPAIR = 8, /* each page goes whole this often, which repairs any that were lost */
    INTERVALS_A_LIFETIME = 3,
};

/* A round builds `fresh` from the stores, and then sends how it differs from `sent`. */
struct announcer {
    enum { ROUND_NONE, ROUND_BUILDING, ROUND_SENDING } stage;
    struct cache_digest sent, fresh;
    uint64_t planned;          /* entries that `fresh` is sized for */
    uint32_t worker, id, page; /* how far the round is */
    uint64_t rounds, started, last_message;
    struct sequences sequences;
    uint64_t entries, evictions; /* of the stores, when it started */
    bool whole, whole_wanted;    /* this round, and the next, sends pages and not changes */
};

struct neighbours {
    struct neighbour *list; /* by id */
    size_t count, room;
    bool changed; /* since the holders were published */
};

struct exchange {
    struct exchange_options options;
    const struct cooperation_settings *settings;
    struct message_key *key;
    struct exchange_time time;
    struct announcer announcer;
    struct neighbours neighbours;
    struct drop_counts drops;
    uint32_t waiting;
    struct peer_message inbox[];
};

struct exchange *exchange_create(const struct exchange_options *options, struct error *error)
{
    size_t size = sizeof(struct exchange) + options->messages * sizeof(struct peer_message);
    struct exchange *exchange = allocated(calloc(1, size), error);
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

static bool is_live(const struct neighbour *neighbour)
{
    return neighbour->holder.digest.blocks;
}

static void free_retired(void *owner, void *item)
{
    free(item);
}

/* Engines may read it until the holders are published again, and for a grace period after. */
static bool retire(struct exchange *exchange, void *item)
{
    struct retired *retired = exchange->options.tables->options.retired;
    if (!retired_reserve(retired, 1))
        return false;
    retired_add(retired, free_retired, NULL, item);
    exchange->neighbours.changed = true;
    return true;
}

/* Where it is in the list, or would be. */
static size_t place_of(const struct neighbours *neighbours, uint32_t id)
{
    size_t low = 0, high = neighbours->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (neighbours->list[middle].holder.id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct neighbour *find_neighbour(const struct neighbours *neighbours, uint32_t id)
{
    size_t place = place_of(neighbours, id);
    bool found = place < neighbours->count && neighbours->list[place].holder.id == id;
    return found ? &neighbours->list[place] : NULL;
}

/* It has no face yet. NULL when there is no room. */
static struct neighbour *add_neighbour(struct neighbours *neighbours, uint32_t id)
{
    size_t low = place_of(neighbours, id);
    if (neighbours->count == neighbours->room) {
        size_t room = MAX(2 * neighbours->room, 4);
        struct neighbour *list =
            room > NEIGHBOUR_LIMIT ? NULL : reallocarray(neighbours->list, room, sizeof *list);
        if (!list)
            return NULL;
        neighbours->list = list;
        neighbours->room = room;
    }
    struct neighbour *place = neighbours->list + low;
    memmove(place + 1, place, (neighbours->count++ - low) * sizeof *place);
    *place = (struct neighbour){.holder.id = id};
    return place;
}

static bool has_fallen_silent(const struct exchange *exchange, const struct neighbour *neighbour)
{
    const struct face *face = tables_face(exchange->options.tables, neighbour->holder.face);
    return !is_live(neighbour) || !face || READ_ONCE(face->state) == FACE_DOWN ||
           exchange->time.now - neighbour->heard > neighbour->lifetime / 2;
}

static void note_sequence(const struct exchange *exchange, struct neighbour *neighbour,
                          uint64_t sequence)
{
    struct exchange_time time = exchange->time;
    uint64_t skew = exchange->settings->clock_skew;
    sequences_note(&neighbour->sequences, sequence, time.wall, skew);
    neighbour->forget_at = MAX(neighbour->forget_at, time.now + (sequence + skew - time.wall));
    neighbour->ahead = 0;
}

static void note_ahead(const struct exchange *exchange, struct neighbour *neighbour,
                       uint64_t sequence)
{
    if (sequence <= MAX(neighbour->ahead, neighbour->sequences.latest[0]))
        return;
    neighbour->ahead = sequence;
    neighbour->ahead_heard = exchange->time.now;
}

/* What a message must be above. While new ones still come from ahead of this router's clock, that
 * alone has gone back, and one that fits it is a replay. */
static uint64_t latest_sequence(const struct exchange *exchange, const struct neighbour *neighbour)
{
    uint64_t latest = sequences_latest(&neighbour->sequences, exchange->time.wall,
                                       exchange->settings->clock_skew);
    bool still_ahead =
        neighbour->ahead && exchange->time.now - neighbour->ahead_heard <= neighbour->lifetime;
    return still_ahead ? MAX(latest, neighbour->sequences.latest[0]) : latest;
}

static bool update_neighbour(struct exchange *exchange, struct neighbour *neighbour,
                             const struct message_head *head, uint32_t face)
{
    struct holder *holder = &neighbour->holder;
    struct error ignored; /* the message is counted as refused */
    if ((holder->face != face || !is_live(neighbour)) &&
        !tables_set_router(exchange->options.tables, holder->id, face, &ignored))
        return false;
    /* It cannot have all of this router's digest, having just come or come back. */
    exchange->announcer.whole_wanted |= !is_live(neighbour);
    exchange->neighbours.changed |= holder->face != face || holder->hops != head->hops;
    holder->face = face;
    holder->hops = head->hops;
    if (holder->digest.block_count != head->blocks) {
        struct cache_digest digest;
        if (!cache_digest_init(&digest, head->blocks) || !retire(exchange, holder->digest.blocks)) {
            free(digest.blocks);
            return false;
        }
        holder->digest = digest;
    }
    neighbour->entries = head->entries;
    neighbour->heard = exchange->time.now;
    neighbour->lifetime = head->lifetime_ms * MILLISECOND;
    note_sequence(exchange, neighbour, head->sequence);
    return true;
}

enum drop exchange_hear(struct exchange *exchange, struct peer_message *message,
                        struct exchange_time time)
{
    exchange->time = time;
    struct message_head head;
    enum drop refusal = message_open(message, exchange->key, &head);
    if (refusal)
        return refusal;
    if (!head.blocks)
        return DROP_DIGEST_MALFORMED;
    if (head.blocks * sizeof(struct digest_block) > exchange->settings->max_digest)
        return DROP_DIGEST_OVERSIZE;
    struct neighbour *neighbour = find_neighbour(&exchange->neighbours, head.source);
    if (clock_distance(head.sequence, exchange->time.wall) > exchange->settings->clock_skew) {
        if (neighbour && head.sequence > exchange->time.wall)
            note_ahead(exchange, neighbour, head.sequence);
        return DROP_DIGEST_REPLAYED;
    }
    /* Its own comes back round any ring, but never straight from a peer. */
    if (head.source == exchange->options.id)
        return head.hops == 1 ? DROP_DIGEST_REPLAYED : DROP_NONE;
    if (!neighbour)
        neighbour = add_neighbour(&exchange->neighbours, head.source);
    if (!neighbour)
        return DROP_DIGEST_OVERSIZE;

    uint64_t latest = latest_sequence(exchange, neighbour);
    /* A shorter way may also be a slower one, and bring what has come already. */
    bool nearer = is_live(neighbour) && head.hops < neighbour->holder.hops &&
                  head.sequence + neighbour->lifetime > latest;
    if (!nearer && message->face != neighbour->holder.face &&
        !has_fallen_silent(exchange, neighbour))
        return DROP_NONE;
    if (!nearer && head.sequence <= latest)
        return DROP_DIGEST_REPLAYED;
    if (!update_neighbour(exchange, neighbour, &head, message->face))
        return DROP_DIGEST_OVERSIZE;
    message_apply(message, neighbour->holder.digest);
    if (head.hops++ < head.radius) {
        message_seal(message, &head, exchange->key);
        exchange->options.send(exchange->options.context, message);
    }
    return DROP_NONE;
}

/* A source is remembered until the clock alone would refuse its old messages, even if that clock is
 * ahead just now. */
static bool may_forget(const struct exchange *exchange, const struct neighbour *neighbour)
{
    return !is_live(neighbour) && exchange->time.now > neighbour->forget_at &&
           exchange->time.wall > neighbour->sequences.latest[0] + exchange->settings->clock_skew;
}

static void expire_neighbours(struct exchange *exchange)
{
    struct neighbours *neighbours = &exchange->neighbours;
    struct error ignored; /* it is tried again at the next tick */
    size_t kept = 0;
    for (size_t i = 0; i < neighbours->count; i++) {
        struct neighbour *neighbour = &neighbours->list[i];
        if (is_live(neighbour) && exchange->time.now - neighbour->heard > neighbour->lifetime &&
            tables_set_router(exchange->options.tables, neighbour->holder.id, 0, &ignored) &&
            retire(exchange, neighbour->holder.digest.blocks))
            neighbour->holder.digest = (struct cache_digest){0};
        if (may_forget(exchange, neighbour))
            continue;
        if (kept++ != i)
            neighbours->list[kept - 1] = *neighbour;
    }
    neighbours->count = kept;
}

static int compare_nearness(const void *left, const void *right)
{
    const struct holder *a = left, *b = right;
    return compare_then(COMPARE(a->hops, b->hops), COMPARE(a->id, b->id));
}

/* NULL where there are none, or no memory. */
static struct holders *list_holders(const struct exchange *exchange)
{
    const struct neighbours *neighbours = &exchange->neighbours;
    struct holders *holders =
        calloc(1, sizeof *holders + neighbours->count * sizeof(struct holder));
    for (size_t i = 0; holders && i < neighbours->count; i++)
        if (is_live(&neighbours->list[i]) &&
            neighbours->list[i].holder.hops <= exchange->settings->search_radius)
            holders->list[holders->count++] = neighbours->list[i].holder;
    if (!holders || !holders->count) {
        free(holders);
        return NULL;
    }
    qsort(holders->list, holders->count, sizeof *holders->list, compare_nearness);
    return holders;
}

static void publish_holders(struct exchange *exchange)
{
    struct tables *tables = exchange->options.tables;
    if (!exchange->neighbours.changed)
        return;
    struct holders *old = tables->holders;
    PUBLISH(tables->holders, list_holders(exchange));
    retire(exchange, old); /* without memory even for that, the old list is lost, not misused */
    exchange->neighbours.changed = false;
}

bool exchange_post(struct exchange *exchange, const struct packet *data)
{
    if (exchange->waiting == exchange->options.messages)
        return false;
    struct peer_message *message = &exchange->inbox[exchange->waiting++];
    message->face = data->face;
    message->size = data->content_size;
    memcpy(message->bytes, data->wire + data->content_at, data->content_size);
    return true;
}

void exchange_listen(struct exchange *exchange, struct exchange_time time)
{
    exchange->time = time;
    for (uint32_t i = 0; i < exchange->waiting; i++)
        exchange->drops.count[exchange_hear(exchange, &exchange->inbox[i], time)]++;
    exchange->waiting = 0;
    expire_neighbours(exchange);
    publish_holders(exchange);
}

static const struct store *store_of(const struct exchange *exchange, uint32_t worker)
{
    return engine_store(exchange->options.engines[worker]);
}

struct store_totals {
    uint64_t entries, evictions, limit;
};

static struct store_totals count_stores(const struct exchange *exchange)
{
    struct store_totals stores = {0};
    for (uint32_t worker = 0; worker < exchange->options.tables->options.workers; worker++) {
        const struct store *store = store_of(exchange, worker);
        stores.entries += READ_ONCE(store->entries);
        stores.evictions += READ_ONCE(store->evictions);
        stores.limit += store->limits.entries;
    }
    const struct disk_index *disk = exchange->options.disk;
    if (disk) {
        stores.entries += READ_ONCE(disk->packets);
        stores.evictions += READ_ONCE(disk->removals);
        stores.limit += disk->limit;
    }
    return stores;
}

static bool is_due(const struct exchange *exchange, struct store_totals stores)
{
    const struct announcer *announcer = &exchange->announcer;
    uint64_t changed =
        stores.evictions - announcer->evictions +
        (MAX(stores.entries, announcer->entries) - MIN(stores.entries, announcer->entries));
    return announcer->whole_wanted ||
           exchange->time.now - announcer->started >= exchange->settings->digest_interval ||
           (changed &&
            (double)changed >= exchange->settings->digest_change * (double)stores.entries);
}

/* A digest of another size must be sent whole, so the size changes in large steps. */
static uint32_t plan_blocks(struct announcer *announcer,
                            const struct cooperation_settings *settings, struct store_totals stores)
{
    if (announcer->sent.blocks && stores.entries <= announcer->planned &&
        stores.entries >= announcer->planned / 4)
        return announcer->sent.block_count;
    announcer->planned = MIN(stores.entries + stores.entries / 2, stores.limit);
    return (uint32_t)MIN(cache_digest_blocks(announcer->planned, settings->false_positive_rate),
                         settings->max_digest / sizeof(struct digest_block));
}

static void start_round(struct exchange *exchange, struct store_totals stores)
{
    struct announcer *announcer = &exchange->announcer;
    uint32_t blocks = plan_blocks(announcer, exchange->settings, stores);
    if (!cache_digest_init(&announcer->fresh, blocks))
        return;
    announcer->stage = ROUND_BUILDING;
    announcer->worker = announcer->id = announcer->page = 0;
    announcer->rounds++;
    announcer->started = exchange->time.now;
    announcer->entries = stores.entries;
    announcer->evictions = stores.evictions;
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
    const struct disk_index *disk = exchange->options.disk;
    for (uint32_t end = disk ? chain_table_end(&disk->entries) : 0; announcer->id < end; left--) {
        if (!left)
            return;
        const struct disk_entry *entry = disk_index_at(disk, announcer->id++);
        if (READ_ONCE(entry->content))
            cache_digest_add(announcer->fresh, disk_entry_hash(entry));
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
    struct store_totals stores = count_stores(exchange);
    if (announcer->stage == ROUND_NONE && is_due(exchange, stores))
        start_round(exchange, stores);
    if (announcer->stage == ROUND_BUILDING)
        build(exchange);
    if (announcer->stage == ROUND_SENDING)
        send_pages(exchange, &message);
    else if (time.now - announcer->last_message >= exchange->settings->digest_interval &&
             announcer->stage == ROUND_BUILDING && announcer->sent.blocks)
        send_message(exchange, &message, announcer->sent); /* so that it outlasts a long build */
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

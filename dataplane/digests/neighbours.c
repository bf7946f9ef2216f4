/* The routers whose digests reach this one.
 *
 * A source's messages count only from one face: that of the fewest hops, until it falls silent. So
 * each is passed on once however many ways it comes, and that face is the way back for probes. */
#include <stdlib.h>

#include "common/clock.h"
#include "common/sort.h"
#include "dataplane/digests/state.h"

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

static struct neighbour *find(const struct neighbours *neighbours, uint32_t id)
{
    size_t place = place_of(neighbours, id);
    bool found = place < neighbours->count && neighbours->list[place].holder.id == id;
    return found ? &neighbours->list[place] : NULL;
}

/* It has no face yet. NULL when there is no room. */
static struct neighbour *add(struct neighbours *neighbours, uint32_t id)
{
    size_t low = place_of(neighbours, id);
    if (neighbours->count == neighbours->room) {
        size_t room = MAX(2 * neighbours->room, 4);
        struct neighbour *list =
            room > NEIGHBOUR_LIMIT ? NULL : reallocarray(neighbours->list, room, sizeof *list);
        if (!list)
            return NULL;
        neighbours->list = list, neighbours->room = room;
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

static bool update(struct exchange *exchange, struct neighbour *neighbour,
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

/* What can be told against a genuine message without knowing its source. */
static enum drop check_head(const struct exchange *exchange, const struct message_head *head)
{
    if (!head->blocks)
        return DROP_DIGEST_MALFORMED;
    if (head->blocks * sizeof(struct digest_block) > exchange->settings->max_digest)
        return DROP_DIGEST_OVERSIZE;
    return DROP_NONE;
}

enum drop neighbours_hear(struct exchange *exchange, struct peer_message *message)
{
    struct message_head head;
    enum drop refusal = message_open(message, exchange->key, &head);
    if (refusal || (refusal = check_head(exchange, &head)))
        return refusal;
    struct neighbour *neighbour = find(&exchange->neighbours, head.source);
    if (clock_distance(head.sequence, exchange->time.wall) > exchange->settings->clock_skew) {
        if (neighbour && head.sequence > exchange->time.wall)
            note_ahead(exchange, neighbour, head.sequence);
        return DROP_DIGEST_REPLAYED;
    }
    /* Its own comes back round any ring, but never straight from a peer. */
    if (head.source == exchange->options.id)
        return head.hops == 1 ? DROP_DIGEST_REPLAYED : DROP_NONE;
    if (!neighbour)
        neighbour = add(&exchange->neighbours, head.source);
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
    if (!update(exchange, neighbour, &head, message->face))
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

void neighbours_expire(struct exchange *exchange)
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

void neighbours_publish(struct exchange *exchange)
{
    struct tables *tables = exchange->options.tables;
    if (!exchange->neighbours.changed)
        return;
    struct holders *old = tables->holders;
    PUBLISH(tables->holders, list_holders(exchange));
    retire(exchange, old); /* without memory even for that, the old list is lost, not misused */
    exchange->neighbours.changed = false;
}

/* Looks for stored Data under the name of a CanBePrefix Interest. As in NFD, the answer is the
 * match whose name comes first in canonical order.
 *
 * Any shard of the store may hold it, so the Interest visits every worker in turn, from its own on,
 * and carries the best name so far. It then goes to the worker that has the best, or back to its
 * own as a miss. At a shard that is still sorting its names, it waits for a while.
 *
 * Keeping the names sorted makes a miss several times slower, and one such Interest sets that off.
 * So a worker that cannot keep up with its packets sorts only a few names for each burst, and a few
 * for each such Interest. It searches those that are sorted, and no Interest waits. */
#include "dataplane/engine/tiers.h"

#define LONGEST_WAIT SECOND /* and never more than half of the Interest's lifetime */

enum { NO_WORKER = WORKER_LIMIT };

enum {
    LARGE_BURST = 32,        /* which many NICs' drivers do not exceed */
    OVERLOADED_AFTER = 1024, /* turns with such a burst, in a row: some milliseconds */
    NAMES_EARNED = 2,        /* by a turn or a search, while overloaded */
};

struct search_note {
    uint64_t wait_until;
    uint8_t holder;  /* the worker with the best match, or NO_WORKER */
    bool incomplete; /* a shard was searched before its names were sorted */
    /* The part of the best name after the prefix. Only an Interest that is over 400 bytes larger
     * than its name can leave too little room for it; then its start decides. */
    uint8_t suffix[FRAME_SIZE_LIMIT];
};

struct search {
    size_t suffix_size;
    struct search_note note;
};

enum { NOTE_HEAD = offsetof(struct search_note, suffix) };

static bool is_overloaded(const struct engine *engine)
{
    return engine->turns_behind == OVERLOADED_AFTER;
}

static void earn_sorting(struct engine *engine)
{
    uint32_t *allowance = &engine->store.prefixes.allowance;
    *allowance = MIN(*allowance, PREFIXES_BATCH) + NAMES_EARNED;
}

static void follow_load(struct engine *engine)
{
    if (engine->burst_sizes < LARGE_BURST)
        engine->turns_behind = 0;
    else if (!is_overloaded(engine))
        engine->turns_behind++;
    engine->burst_sizes = 0;
    if (is_overloaded(engine)) {
        earn_sorting(engine);
        engine->sorting = false;
    } else {
        engine->store.prefixes.allowance = UINT32_MAX;
    }
}

static struct packet wrap(struct engine *engine, const struct work *work, enum relay task,
                          const struct search *search)
{
    return relay_wrap(engine, work->packet, task, &search->note, NOTE_HEAD + search->suffix_size);
}

static uint32_t own_worker(const struct engine *engine, const struct packet *interest)
{
    return hash_shard(interest->hash, engine->workers);
}

static struct stored *find_match(const struct engine *engine, const struct packet *interest)
{
    return store_prefixes_find(&engine->store, packet_name(interest),
                               interest_fresh_until(engine, interest));
}

static void note_match(const struct engine *engine, const struct packet *interest,
                       struct search *search, const struct stored *match)
{
    const uint8_t *suffix = stored_name(match).bytes + interest->name_size;
    size_t size = (size_t)match->name_size - interest->name_size;
    size = MIN(size, relay_note_room(interest) - NOTE_HEAD);
    if (search->note.holder != NO_WORKER) {
        int order = memcmp(suffix, search->note.suffix, MIN(size, search->suffix_size));
        if (order > 0 || (order == 0 && size >= search->suffix_size))
            return;
    }
    search->note.holder = (uint8_t)engine->worker;
    search->suffix_size = size;
    memcpy(search->note.suffix, suffix, size);
}

static void miss(struct engine *engine, struct work *work, struct search *search)
{
    uint32_t own = own_worker(engine, work->packet);
    if (own != engine->worker) {
        search->suffix_size = 0;
        relay_send(engine, own, wrap(engine, work, RELAY_MISS, search));
        return;
    }
    COUNTER_ADD(engine->counters.cache_unsorted_misses, search->note.incomplete);
    interest_miss_memory(engine, work);
}

/* The match may have left since it was noted. */
static void answer(struct engine *engine, struct work *work, struct search *search,
                   struct stored *match)
{
    if (!match || !interest_hit(engine, work, match))
        miss(engine, work, search);
}

static bool wait_for_sorting(struct engine *engine, const struct work *work,
                             const struct search *search)
{
    if (engine->now >= search->note.wait_until)
        return false;
    struct packet wrapped = wrap(engine, work, RELAY_SEARCH, search);
    return packet_queue_add(&engine->searches, &wrapped, engine->worker);
}

static void search_shard(struct engine *engine, struct work *work, struct search *search)
{
    if (is_overloaded(engine)) {
        earn_sorting(engine);
        search->note.incomplete |= !store_prefixes_prepare(&engine->store);
    } else {
        /* Sorting that has begun goes on between bursts, so more Interests add nothing to it. */
        engine->sorting = engine->sorting || !store_prefixes_prepare(&engine->store);
        if (engine->sorting && wait_for_sorting(engine, work, search))
            return;
        search->note.incomplete |= engine->sorting;
    }

    const struct packet *interest = work->packet;
    struct stored *match = find_match(engine, interest);
    if (match)
        note_match(engine, interest, search, match);

    uint32_t next = (engine->worker + 1) % engine->workers;
    if (next != own_worker(engine, interest)) {
        relay_send(engine, next, wrap(engine, work, RELAY_SEARCH, search));
    } else if (search->note.holder == NO_WORKER) {
        miss(engine, work, search);
    } else if (search->note.holder == engine->worker) {
        answer(engine, work, search, match);
    } else {
        search->suffix_size = 0;
        relay_send(engine, search->note.holder, wrap(engine, work, RELAY_HIT, search));
    }
}

void prefix_search_start(struct engine *engine, struct work *work)
{
    uint64_t half_lifetime = work->packet->lifetime_ms * MILLISECOND / 2;
    struct search search;
    search.suffix_size = 0;
    search.note.wait_until = engine->now + MIN(half_lifetime, LONGEST_WAIT);
    search.note.holder = NO_WORKER;
    search.note.incomplete = false;
    search_shard(engine, work, &search);
}

void prefix_search_resume(struct engine *engine, struct work *work)
{
    struct packet *interest = work->packet;
    struct search search;
    search.suffix_size = relay_unwrap(interest, &search.note) - NOTE_HEAD;
    if (interest->relay == RELAY_SEARCH)
        search_shard(engine, work, &search);
    else if (interest->relay == RELAY_HIT)
        answer(engine, work, &search, find_match(engine, interest));
    else
        miss(engine, work, &search);
}

/* While the sorting lasts, the Interests take turns to see whether their time is up. */
bool prefix_search_advance(struct engine *engine)
{
    struct packet_queue *waiting = &engine->searches;
    follow_load(engine);
    if (engine->sorting)
        engine->sorting = !store_prefixes_prepare(&engine->store);
    int turns = engine->sorting ? 1 : ENGINE_BURST;
    for (; turns && !packet_queue_is_empty(waiting); turns--) {
        uint8_t wire[FRAME_SIZE_LIMIT];
        struct packet interest = packet_queue_first(waiting)->packet;
        interest.wire = memcpy(wire, interest.wire, interest.size);
        packet_queue_remove_first(waiting);
        engine_accept(engine, &interest, 1, engine->now);
    }
    return engine->sorting || !packet_queue_is_empty(waiting);
}

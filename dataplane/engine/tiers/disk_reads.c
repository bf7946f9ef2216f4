/* Interests that wait for the disk.
 *
 * They wait here and not in the PIT, each as it arrived. A hit on the disk is then a hit in memory
 * that comes later, and a miss enters the PIT like any other Interest: no strategy, detour or
 * aggregation has to know of the disk. */
#include "dataplane/engine/tiers/internal.h"
#include "ndn/digest.h"

#define LONGEST_WAIT (250 * MILLISECOND) /* and never more than a quarter of the lifetime */
#define CHECK_INTERVAL (4 * MILLISECOND)
#define WAITING_ROOM (8 * MIB)

enum { PLACES_A_SEARCH = 8 };

struct waiting_interest {
    struct packet packet;
    uint8_t wire[];
};

/* A read's place in `list` is its ticket. It keeps the place until the disk has answered. */
struct disk_read {
    uint64_t deadline;
    uint32_t interest; /* in the slab; 0 if the place is free, or the Interest has gone upstream */
    uint32_t face;
    bool patient; /* one read that waits for LONGEST_WAIT, so being late tells against the disk */
    bool has_no_route;
};

struct disk_reads {
    struct disk_read list[DISK_READ_LIMIT];
    uint32_t free_tickets[DISK_READ_LIMIT];
    uint32_t free_count, tickets_used;
    uint32_t waiting; /* Interests in the slab */
    uint32_t overdue; /* patient reads that were late, and are still unanswered */
    uint64_t next_check;
    struct slab slab;
    uint32_t places_by_face[]; /* by face slot */
};

struct disk_reads *disk_reads_create(uint32_t face_slots, struct regions *regions)
{
    struct disk_reads *reads =
        regions_reserve(regions, sizeof *reads + face_slots * sizeof *reads->places_by_face);
    if (!reads || !slab_init(&reads->slab, DISK_READ_LIMIT, WAITING_ROOM, regions))
        return NULL;
    reads->slab.keeps_pages = true;
    return reads;
}

static bool disk_may_answer(const struct engine *engine, const struct packet *interest)
{
    const struct disk_link *link = engine->disk;
    if (disk_awaits_message(engine, interest->hash) ||
        disk_index_may_hold(link->index, interest->hash))
        return true;
    return selectors_allow_longer_name(interest->selectors) &&
           disk_index_may_match(link->index, packet_name(interest),
                                interest->selectors & SELECT_FRESH);
}

/* A search counts as several reads, for the directories that it needs, and a large Interest for its
 * room in the slab. */
static uint32_t places_for(const struct packet *interest)
{
    return (selectors_allow_longer_name(interest->selectors) ? PLACES_A_SEARCH : 1) +
           interest->size / (WAITING_ROOM / DISK_READ_LIMIT / 2);
}

/* A face may hold as many places as are still free, so one alone stops at half. */
static bool has_room(const struct engine *engine, uint32_t face)
{
    const struct disk_reads *reads = engine->tiers->reads;
    uint32_t free_places = DISK_READ_LIMIT - reads->tickets_used + reads->free_count;
    return reads->places_by_face[face & engine->face_mask] < free_places;
}

static bool send_request(struct engine *engine, const struct packet *interest, uint32_t ticket,
                         uint64_t deadline)
{
    bool searches = selectors_allow_longer_name(interest->selectors);
    struct disk_message message = {.verb = searches ? DISK_SEARCH : DISK_READ,
                                   .hash = interest->hash,
                                   .deadline = deadline,
                                   .ticket = ticket,
                                   .size = searches ? interest->name_size : 0,
                                   .must_be_fresh = interest->selectors & SELECT_FRESH};
    return disk_link_send(engine->disk, &message, packet_name(interest).bytes);
}

static bool start_read(struct engine *engine, const struct packet *interest)
{
    struct disk_reads *reads = engine->tiers->reads;
    uint32_t ref = slab_alloc(&reads->slab, sizeof(struct waiting_interest) + interest->size);
    if (!ref)
        return false;
    uint64_t lifetime = MIN(interest->lifetime_ms * MILLISECOND, LIFETIME_LIMIT);
    uint32_t ticket =
        reads->free_count ? reads->free_tickets[reads->free_count - 1] : reads->tickets_used;
    if (!send_request(engine, interest, ticket, engine->now + lifetime)) {
        slab_free(&reads->slab, ref);
        return false;
    }
    if (reads->free_count)
        reads->free_count--;
    else
        reads->tickets_used++;

    struct waiting_interest *waiting = slab_at(&reads->slab, ref);
    waiting->packet = *interest;
    waiting->packet.wire = memcpy(waiting->wire, interest->wire, interest->size);
    waiting->packet.buffer = NULL;
    uint64_t wait = MIN(lifetime / 4, LONGEST_WAIT);
    reads->list[ticket] = (struct disk_read){
        .deadline = engine->now + wait,
        .interest = ref,
        .face = interest->face,
        .patient = wait == LONGEST_WAIT && !selectors_allow_longer_name(interest->selectors)};
    reads->places_by_face[interest->face & engine->face_mask] += places_for(interest);
    if (!reads->waiting++)
        reads->next_check = engine->now + CHECK_INTERVAL;
    return true;
}

/* While reads are overdue, the disk is too slow to be worth the wait, unless nothing else could
 * answer. */
bool tiers_ask_disk(struct engine *engine, const struct work *work)
{
    const struct packet *interest = work->packet;
    if (engine->store.hidden || !disk_may_answer(engine, interest))
        return false;
    bool too_slow = engine->tiers->reads->overdue && forward_next_hop(engine, work);
    if (!too_slow && has_room(engine, interest->face) && start_read(engine, interest))
        return true;
    COUNTER_ADD(engine->counters.disk.bypassed, 1);
    return false;
}

static struct work work_of(const struct engine *engine, const struct disk_read *read)
{
    struct waiting_interest *waiting = slab_at(&engine->tiers->reads->slab, read->interest);
    return (struct work){.packet = &waiting->packet, .face = live_face(engine, read->face)};
}

static void release_interest(struct engine *engine, struct disk_read *read)
{
    struct disk_reads *reads = engine->tiers->reads;
    reads->places_by_face[read->face & engine->face_mask] -=
        places_for(work_of(engine, read).packet) - 1;
    slab_free(&reads->slab, read->interest);
    read->interest = 0;
    reads->waiting--;
}

/* The disk knows only hashes, so the name is confirmed here. */
static bool satisfies(const struct engine *engine, const struct store_item *item,
                      const struct packet *interest)
{
    struct name key = packet_key(interest);
    if (item->fresh_until < interest_fresh_until(engine, interest))
        return false;
    if (selectors_allow_longer_name(interest->selectors))
        return name_starts_with(item->name, key);
    return name_equal(item->name, key) &&
           (!(interest->selectors & SELECT_DIGEST) ||
            digest_matches(item->wire, item->size, key.bytes + key.size + 2));
}

/* Returns false for a miss. */
static bool decode(const struct engine *engine, const struct disk_answer *answer,
                   struct store_item *item)
{
    struct packet data = {.wire = (uint8_t *)answer->wire, .size = answer->size};
    if (!data.wire || packet_decode_network(&data) != DROP_NONE || data.kind != PACKET_DATA ||
        data.size != answer->size)
        return false;
    data.hash = name_hash(packet_name(&data), engine->hash_seed);
    *item = data_item(engine, &data, 1);
    item->fresh_until = MIN(item->fresh_until, answer->fresh_until);
    return true;
}

/* Data that was replaced or erased since the disk read it stays out of memory. */
static void promote(struct engine *engine, const struct disk_answer *answer,
                    const struct store_item *item)
{
    if (hash_shard(item->hash, engine->workers) == engine->worker &&
        !disk_is_behind(engine, item->hash, answer->taken) &&
        answer->erasures == READ_ONCE(engine->disk->index->erasures) &&
        !store_find(&engine->store, item->name, item->hash))
        tiers_bring_back(engine, item);
}

/* `item` is NULL for a miss. */
static void end_wait(struct engine *engine, struct disk_read *read, const struct store_item *item)
{
    struct work work = work_of(engine, read);
    if (!work.face)
        drop(engine, DROP_FACE_DOWN);
    else if (item && satisfies(engine, item, work.packet) && interest_disk_hit(engine, &work, item))
        COUNTER_ADD(engine->counters.disk.hits, 1);
    else
        interest_miss(engine, &work);
    release_interest(engine, read);
}

static void take_answer(struct engine *engine, const struct disk_answer *answer)
{
    struct disk_reads *reads = engine->tiers->reads;
    struct disk_read *read = &reads->list[answer->ticket];
    struct store_item item;
    bool found = decode(engine, answer, &item);
    if (read->interest)
        end_wait(engine, read, found ? &item : NULL);
    else
        reads->overdue -= read->patient;
    if (found)
        promote(engine, answer, &item);
    reads->places_by_face[read->face & engine->face_mask]--;
    reads->free_tickets[reads->free_count++] = answer->ticket;
}

/* An Interest with no route waits on for all its lifetime, since the FIB could only refuse it. */
static void give_up(struct engine *engine, struct disk_read *read)
{
    struct work work = work_of(engine, read);
    uint64_t lifetime = MIN(work.packet->lifetime_ms * MILLISECOND, LIFETIME_LIMIT);
    if (work.face && !read->has_no_route && !forward_next_hop(engine, &work)) {
        read->has_no_route = true;
        read->deadline += lifetime - MIN(lifetime / 4, LONGEST_WAIT);
        return;
    }
    COUNTER_ADD(engine->counters.disk.late, 1);
    engine->tiers->reads->overdue += read->patient;
    end_wait(engine, read, NULL);
}

/* Returns whether more Interests may be late. */
static bool check_deadlines(struct engine *engine)
{
    struct disk_reads *reads = engine->tiers->reads;
    int left = ENGINE_BURST;
    for (struct disk_read *read = reads->list; left && read < reads->list + reads->tickets_used;
         read++) {
        if (read->interest && read->deadline <= engine->now) {
            give_up(engine, read);
            left--;
        }
    }
    if (left)
        reads->next_check = engine->now + CHECK_INTERVAL;
    return !left;
}

bool disk_reads_advance(struct engine *engine)
{
    struct disk_link *link = engine->disk;
    struct disk_reads *reads = engine->tiers->reads;
    if (reads->free_count == reads->tickets_used)
        return false;
    uint64_t end = MIN(READ_PUBLISHED(link->answered), link->released + ENGINE_BURST);
    bool any = end != link->released;
    for (uint64_t position = link->released; position < end; position++)
        take_answer(engine, disk_link_answer_at(link, position));
    if (any)
        PUBLISH(link->released, end);
    bool more = reads->waiting && engine->now >= reads->next_check && check_deadlines(engine);
    return any || more;
}

uint64_t disk_reads_next_timeout(const struct disk_reads *reads)
{
    return reads && reads->waiting ? reads->next_check : UINT64_MAX;
}

/* Decides which Data the disk takes.
 *
 * While there is room it takes all. A full disk takes Data that it has not seen before. Data that
 * it has seen is taken only if that was after the last use of the oldest packets on the disk, as in
 * LIRS (Jiang and Zhang, SIGMETRICS 2002): otherwise it would be evicted again before its next use.
 * So a loop over a set larger than the disk keeps a part of the set, and writes next to nothing.
 *
 * The history covers several times the disk's capacity. On a large disk it holds only a sample of
 * the names, and the other segments of an object share the verdict on the last one sampled. */
#include "dataplane/disk/internal.h"

enum {
    HISTORY_WAYS = 8,
    HISTORY_BUCKETS_LEAST = 8192,
    HISTORY_CAPACITIES = 8,
    TICKS_A_CAPACITY = 256,
    OBJECT_SLOTS = 1024,
};

#define BYTES_A_BUCKET (256 * KIB) /* of the disk's capacity */

/* Data is not written again just to be fresh for less than this. */
#define WORTHWHILE_FRESHNESS SECOND

struct sighting {
    uint16_t tag; /* 0 where there is none */
    uint16_t tick;
};

struct admission_state {
    uint64_t clock, contested_at;
    uint64_t tick_bytes, sample_bytes;
    uint32_t bucket_count;
    bool last_refused;
    struct object_verdict {
        uint32_t tag;
        bool refused;
    } objects[OBJECT_SLOTS];
    struct sighting history[][HISTORY_WAYS];
};

bool admission_create(struct disk *disk)
{
    uint64_t capacity = (uint64_t)disk->region_count * disk->region_size;
    uint64_t buckets = MAX(capacity / BYTES_A_BUCKET, HISTORY_BUCKETS_LEAST);
    struct admission_state *state =
        regions_reserve(&disk->memory, sizeof *state + buckets * sizeof *state->history);
    if (!state)
        return false;
    state->bucket_count = (uint32_t)buckets;
    state->tick_bytes = capacity / TICKS_A_CAPACITY;
    state->sample_bytes = HISTORY_CAPACITIES * capacity / (buckets * HISTORY_WAYS);
    disk->admission = state;
    return true;
}

uint64_t admission_clock(const struct disk *disk)
{
    return disk->admission->clock;
}

uint64_t admission_contested_at(const struct disk *disk)
{
    return disk->admission->contested_at;
}

/* Notes a name in the history. Returns whether it was there, and if so when it was last seen. */
static bool note_sighting(struct admission_state *state, uint64_t hash, uint64_t *seen_at)
{
    struct sighting *bucket = state->history[scale_to((uint32_t)(hash >> 32), state->bucket_count)];
    uint64_t now = state->clock / state->tick_bytes;
    struct sighting sighting = {.tag = hash_tag(hash), .tick = (uint16_t)now};
    struct sighting *oldest = bucket;
    uint32_t oldest_age = 0;
    for (struct sighting *way = bucket; way < bucket + HISTORY_WAYS; way++) {
        uint32_t age = way->tag ? (uint16_t)(sighting.tick - way->tick) : UINT32_MAX;
        if (way->tag == sighting.tag) {
            *seen_at = (now - age) * state->tick_bytes;
            *way = sighting;
            return true;
        }
        if (age > oldest_age) {
            oldest = way;
            oldest_age = age;
        }
    }
    *oldest = sighting;
    return false;
}

static bool refuses_sample(struct disk *disk, uint64_t hash)
{
    struct admission_state *state = disk->admission;
    uint64_t seen_at, oldest_use;
    if (!note_sighting(state, hash, &seen_at) || !reclaim_is_full(disk, &oldest_use))
        return false;
    if (seen_at <= oldest_use)
        return true;
    state->contested_at = MAX(state->contested_at, seen_at);
    return false;
}

static bool history_refuses(struct disk *disk, const struct disk_packet *packet)
{
    struct admission_state *state = disk->admission;
    state->clock += packet->record.size;
    uint64_t object_hash = name_hash(name_parent(packet->name), disk->index.hash_seed);
    struct object_verdict *object = &state->objects[object_hash % OBJECT_SLOTS];
    uint32_t tag = (uint32_t)(object_hash >> 32);
    if (random_mix(packet->hash) % state->sample_bytes < packet->record.size) {
        state->last_refused = refuses_sample(disk, packet->hash);
        *object = (struct object_verdict){.tag = tag, .refused = state->last_refused};
        return state->last_refused;
    }
    uint64_t oldest_use;
    bool refused = object->tag == tag ? object->refused : state->last_refused;
    return refused && reclaim_is_full(disk, &oldest_use);
}

void admission_forget(struct disk *disk, uint64_t hash, uint32_t content)
{
    struct disk_entry *entry = disk_index_find(&disk->index, hash);
    if (entry && (!content || READ_ONCE(entry->content) != content)) {
        DISK_COUNT(disk, replaced, content != 0);
        entry_kill(disk, entry);
    }
    if (disk->loader)
        loader_supersede(disk, hash, content);
}

static bool is_worth_rewriting(const struct disk *disk, const struct disk_entry *entry,
                               const struct disk_message *message)
{
    return entry->unreadable ||
           (entry->stale && message->fresh_until >= disk->now + WORTHWHILE_FRESHNESS);
}

/* For a name that the disk lacks. Data that takes the place of other Data needs no more room, and
 * so no verdict from the history. */
static bool has_place(struct disk *disk, const struct disk_packet *packet,
                      const struct cache_rule *rule, bool needs_verdict)
{
    uint64_t size = packet->record.size;
    if (rule && rule->quota && disk->account_bytes[rule->account] + size > rule->quota)
        return !rule->pinned && quotas_make_room(disk, rule, size);
    return !history_refuses(disk, packet) || !needs_verdict;
}

void admission_consider(struct disk *disk, const struct disk_message *message)
{
    struct disk_packet packet = {
        .record = {.wire = message->bytes,
                   .size = message->size,
                   .fresh_until = disk_wall(disk, message->fresh_until),
                   .sum = disk_content_sum(&disk->index, message->bytes, message->size)},
        .name = {message->bytes + message->name_at, message->name_size},
        .hash = message->hash};
    bool replaces = disk_index_find(&disk->index, packet.hash);
    admission_forget(disk, packet.hash, disk_content_tag(packet.record.sum));
    struct disk_entry *same = replaces ? disk_index_find(&disk->index, packet.hash) : NULL;
    if (same && !is_worth_rewriting(disk, same, message))
        return;

    const struct cache_rule *rule = cache_rules_find(disk->rules, packet.name);
    bool wants_pin = rule && rule->pinned;
    bool pins =
        (same && same->pinned) || (!disk->is_jammed && regions_can_pin(disk, rule, message->size));
    DISK_COUNT(disk, pins_refused, wants_pin && !pins && !same);
    if (!pins && !message->wanted && disk_is_over_rate(disk)) {
        DISK_COUNT(disk, rate_limited, 1);
    } else if ((!same && !has_place(disk, &packet, rule, !replaces && !message->wanted)) ||
               (!pins && writer_has_many_prefixes(disk, STREAM_PLAIN))) {
        DISK_COUNT(disk, refused, 1);
    } else if (!disk_index_takes_new(&disk->index) ||
               !writer_stage(disk, pins ? STREAM_PINNED : STREAM_PLAIN, &packet, same)) {
        DISK_COUNT(disk, dropped, 1);
    } else {
        DISK_COUNT(disk, stored, 1);
        DISK_COUNT(disk, stored_bytes, message->size);
    }
}

/* What the files of this folder share. */
#pragma once

#include "dataplane/engine/admission.h"

enum { CHANGE_SLOTS = 8192, ARRIVAL_BITS = 1 << 27 };

struct tiers_state {
    /* The last message that may have changed the disk's copy of a name, by a few bits of the hash.
     */
    struct disk_change {
        uint64_t hash;
        uint64_t end; /* the link's `sent` after it */
    } changes[CHANGE_SLOTS];
    uint64_t woken_at; /* the link's `sent` when the disk was last woken */
    struct disk_reads *reads;

    /* The sweep that brings the store in line with new rules. */
    struct recharging {
        uint64_t serial; /* of the rules that it follows */
        uint32_t id;     /* the last entry that it has passed */
        size_t rule;     /* after the entries: the next rule whose quota it enforces */
        bool active, waits_for_disk;
    } recharging;
    uint64_t erasing_until; /* see engine_note_erase */
    uint32_t displaced_id;  /* the placed entry that last made way for a pinned one */

    struct name prefetched; /* see engine_prefetch; `bytes` is NULL for none */
    uint64_t *arrivals;     /* see engine_begin_restoring */
};

/* disk_writes.c. These tell the disk of Data that it may keep, and of Data that replaces any other
 * of its name; without an item, the name's Data is removed whatever its bytes. */
void disk_offer(struct engine *engine, const struct store_item *item, bool wanted);
void disk_supersede(struct engine *engine, uint64_t hash, const struct store_item *item);

/* Whether the disk, having taken the messages before `taken`, may not know of a name's latest Data.
 */
bool disk_is_behind(const struct engine *engine, uint64_t hash, uint64_t taken);

/* Whether a message about this very name is certainly among those that the disk has yet to take. */
bool disk_awaits_message(const struct engine *engine, uint64_t hash);

/* disk_reads.c */
struct disk_reads *disk_reads_create(uint32_t face_slots, struct regions *regions);
bool disk_reads_advance(struct engine *engine);
uint64_t disk_reads_next_timeout(const struct disk_reads *reads);

/* pins.c. Call pins_make_way before Data under a rule is stored, and pins_charge afterwards; that
 * returns whether the entry is still there. `rule` may be NULL. */
void pins_make_way(struct engine *engine, const struct cache_rule *rule, size_t size);
bool pins_charge(struct engine *engine, struct stored *stored, const struct cache_rule *rule);
bool pins_advance(struct engine *engine);

/* tiers.c. Stores Data that the router had already, under a name that memory lacks, if the rules
 * and its strategy allow that. Returns the entry, or NULL. */
struct stored *tiers_bring_back(struct engine *engine, const struct store_item *item);

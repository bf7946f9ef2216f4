/* Tells the disk of the Data that arrives. The disk gets its copy at once, and not when memory
 * evicts the Data: segments then reach it in order, and a crash loses little. */
#include "dataplane/engine/tiers/internal.h"

static struct disk_change *change_of(const struct engine *engine, uint64_t hash)
{
    return &engine->tiers->changes[hash % CHANGE_SLOTS];
}

static void note_change(struct engine *engine, uint64_t hash)
{
    *change_of(engine, hash) = (struct disk_change){.hash = hash, .end = engine->disk->sent};
}

bool disk_awaits_message(const struct engine *engine, uint64_t hash)
{
    return change_of(engine, hash)->hash == hash &&
           disk_is_behind(engine, hash, READ_PUBLISHED(engine->disk->taken));
}

bool disk_is_behind(const struct engine *engine, uint64_t hash, uint64_t taken)
{
    return change_of(engine, hash)->end > taken;
}

void disk_supersede(struct engine *engine, uint64_t hash, const struct store_item *item)
{
    struct disk_link *link = engine->disk;
    bool on_its_way = disk_is_behind(engine, hash, READ_PUBLISHED(link->taken));
    if (!on_its_way && !READ_PUBLISHED(link->index->loading) &&
        !disk_index_may_hold(link->index, hash))
        return;
    struct disk_message message = {.verb = DISK_FORGET, .hash = hash};
    if (item)
        message.content = disk_content_tag(disk_content_sum(link->index, item->wire, item->size));
    if (disk_link_send(link, &message, NULL)) {
        note_change(engine, hash);
        return;
    }
    /* The disk's thread is far behind, and the old Data must not outlive this. */
    if (on_its_way)
        __atomic_store_n(&link->distrusted, link->sent, __ATOMIC_SEQ_CST);
    note_change(engine, hash);
    disk_index_condemn(link->index, hash, message.content);
}

void disk_offer(struct engine *engine, const struct store_item *item, bool wanted)
{
    struct disk_message message = {.verb = DISK_STORE,
                                   .hash = item->hash,
                                   .fresh_until = item->fresh_until,
                                   .size = (uint16_t)item->size,
                                   .name_at = (uint16_t)(item->name.bytes - item->wire),
                                   .name_size = (uint16_t)item->name.size,
                                   .wanted = wanted};
    if (disk_link_send(engine->disk, &message, item->wire)) {
        note_change(engine, item->hash);
        return;
    }
    COUNTER_ADD(engine->counters.disk.unsent, 1);
    disk_supersede(engine, item->hash, item);
}

void tiers_report_hit(struct engine *engine, struct stored *stored, uint64_t hash)
{
    stored->reports_hit = false;
    disk_link_send(engine->disk, &(struct disk_message){.verb = DISK_HIT, .hash = hash}, NULL);
}

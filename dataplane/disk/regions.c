#include <stdlib.h>

#include "dataplane/disk/internal.h"

bool regions_create(struct disk *disk)
{
    uint32_t count = disk->region_count + BATCH_COUNT;
    disk->regions = regions_reserve(&disk->memory, count * sizeof *disk->regions);
    if (!disk->regions)
        return false;
    for (uint32_t number = 0; number < count; number++)
        disk->regions[number] = (struct disk_region){
            .entries.owner = number,
            .prefixes.owner = number,
            .state = number < disk->region_count ? REGION_UNKNOWN : REGION_BATCH};
    disk->usable = disk->region_count;
    return true;
}

static void free_directory(struct disk_region *region)
{
    if (region->directory)
        free(region->directory->bytes);
    free(region->directory);
    region->directory = NULL;
}

void regions_destroy(struct disk *disk)
{
    for (uint32_t number = 0; disk->regions && number < disk->region_count + BATCH_COUNT;
         number++) {
        free_directory(&disk->regions[number]);
        free(disk->regions[number].entries.pages);
        free(disk->regions[number].prefixes.pages);
    }
}

uint32_t regions_free_count(const struct disk *disk)
{
    uint32_t barred = disk->region_count - disk->usable;
    return disk->free_count - MIN(barred, disk->free_count);
}

/* The time makes a sequence that no earlier run has used, even before its regions are loaded. */
bool region_begin(struct disk *disk, struct disk_region *region)
{
    region->directory = calloc(1, sizeof *region->directory);
    disk->last_sequence = MAX(disk->last_sequence + 1, disk_wall(disk, disk->now));
    region->sequence = disk->last_sequence;
    region->order = ++disk->last_order;
    return region->directory;
}

struct disk_region *regions_take(struct disk *disk)
{
    struct disk_region *region = disk->first_free;
    if (!region_begin(disk, region))
        return NULL;
    disk->first_free = region->next;
    disk->free_count--;
    region->next = NULL;
    region->state = REGION_OPEN;
    region->end = REGION_HEADER_SIZE;
    headers_note(disk, region);
    headers_hasten(disk); /* until then, a crash loses all of the region */
    return region;
}

void region_close(struct disk *disk, struct disk_region *region)
{
    struct cursor directory = cursor_over(region->directory->bytes, region->directory->size);
    region->directory_size = (uint32_t)region->directory->size;
    region->directory_sum = directory_sum(directory, disk->index.content_seed, region->sequence);
    region->state = REGION_CLOSED;
    reclaim_weigh_hits(disk, region);
    free_directory(region);
    headers_note(disk, region);
}

/* A region that was just in use has its room in the file system, so it is the first to be used
 * again. */
static void make_free(struct disk *disk, struct disk_region *region, enum region_end end)
{
    region->state = REGION_FREE;
    region->next = end == REGION_SPENT ? disk->first_free : NULL;
    if (!disk->first_free)
        disk->first_free = disk->last_free = region;
    else if (end == REGION_SPENT)
        disk->first_free = region;
    else
        disk->last_free = disk->last_free->next = region;
    disk->free_count++;
}

/* `sign` is 1 or -1. */
static void count_entry(struct disk *disk, const struct disk_entry *entry, int sign)
{
    struct disk_region *region = entry_region(disk, entry);
    int bytes = sign * entry->size;
    region->live_count += sign;
    region->live_bytes += bytes;
    COUNTER_ADD(disk->account_bytes[entry->account], bytes);
    DISK_COUNT(disk, entries, sign);
    DISK_COUNT(disk, bytes, bytes);
    WRITE_ONCE(disk->index.packets, disk->counts.entries);
    if (entry->pinned) {
        region->pinned_count += sign;
        region->pinned_bytes += bytes;
        DISK_COUNT(disk, pinned_bytes, bytes);
        COUNTER_ADD(disk->pinned_weight, sign * (int64_t)disk_pin_weight(disk, 1, entry->size));
    }
}

static void unlink_entry(struct disk *disk, struct disk_entry *entry)
{
    struct disk_region *region = entry_region(disk, entry);
    disk_index_unlink(&disk->index, entry);
    if (region->state != REGION_BATCH)
        headers_note(disk, region);
}

void entry_kill(struct disk *disk, struct disk_entry *entry)
{
    count_entry(disk, entry, -1);
    unlink_entry(disk, entry);
    COUNTER_ADD(disk->index.removals, 1);
}

void region_drop(struct disk *disk, struct disk_region *region, enum region_end end)
{
    for (uint32_t number = 0; region->live_count && number < region->entries.count; number++)
        if (!region_entry(disk, region, number)->dead)
            entry_kill(disk, region_entry(disk, region, number));
    chain_list_clear(&disk->index.entries, &region->entries);
    chain_list_clear(&disk->index.prefixes, &region->prefixes);
    free_directory(region);
    *region = (struct disk_region){.entries = region->entries,
                                   .prefixes = region->prefixes,
                                   .records = region->records,
                                   .state = region->records ? REGION_BATCH : REGION_DROPPED,
                                   .writes = region->writes,
                                   .dirty = region->dirty,
                                   .has_header = region->has_header,
                                   .was_used = region->was_used};
    if (region->records)
        return;
    if (region->has_header)
        headers_note(disk, region);
    if (!region->writes)
        make_free(disk, region, end);
}

static uint64_t account_bytes(const void *disk, uint16_t account)
{
    return disk_account_bytes(disk, account);
}

bool regions_can_pin(const struct disk *disk, const struct cache_rule *rule, uint64_t size)
{
    if (!rule || !rule->pinned)
        return false;
    uint64_t weight = disk->pinned_weight + disk_pin_weight(disk, 1, size);
    if (rule->quota || weight + disk->rules->pinned_quotas <= disk->pin_limit)
        return weight <= disk->pin_limit;
    return weight + cache_rules_set_aside(disk->rules, account_bytes, disk) <= disk->pin_limit;
}

static void choose_rule(struct disk *disk, struct disk_entry *entry, struct name name)
{
    const struct cache_rule *rule = cache_rules_find(disk->rules, name);
    entry->account = rule ? rule->account : 0;
    entry->pinned = regions_can_pin(disk, rule, entry->size);
}

void entry_follow_rule(struct disk *disk, struct disk_entry *entry, struct name name)
{
    count_entry(disk, entry, -1);
    choose_rule(disk, entry, name);
    count_entry(disk, entry, 1);
}

static void bring_to_life(struct disk *disk, struct disk_entry *entry,
                          const struct directory_item *item, uint64_t hash)
{
    entry->offset = item->offset;
    entry->size = item->size;
    entry->stale = !disk_engine_time(disk, item->fresh_until);
    choose_rule(disk, entry, item->name);
    disk_index_link(&disk->index, entry, hash, item->content);
    count_entry(disk, entry, 1);
}

/* The entry is dead. */
static struct disk_entry *add_to_index(struct disk *disk, struct disk_region *region,
                                       const struct directory_item *item)
{
    if (!disk_index_has_room(&disk->index))
        return NULL;
    if (item && !disk_index_add_prefixes(&disk->index, &region->prefixes, item->name, item->shared,
                                         disk_engine_time(disk, item->fresh_until)))
        return NULL;
    return disk_index_add(&disk->index, &region->entries);
}

struct disk_entry *region_add_entry(struct disk *disk, struct disk_region *region,
                                    const struct directory_item *item, uint64_t hash)
{
    struct disk_entry *entry = add_to_index(disk, region, item);
    if (entry && item)
        bring_to_life(disk, entry, item, hash);
    return entry;
}

bool region_append(struct disk *disk, struct disk_region *region, uint8_t *out,
                   const struct disk_packet *packet, struct disk_entry *moved)
{
    struct record record = packet->record;
    record.number = (uint16_t)region->entries.count;
    struct directory_item item = {.name = packet->name,
                                  .offset = region->end,
                                  .size = record.size,
                                  .content = disk_content_tag(record.sum),
                                  .fresh_until = record.fresh_until};
    struct disk_entry *entry =
        directory_reserve(region->directory, item.name) ? add_to_index(disk, region, &item) : NULL;
    if (!entry)
        return false;
    directory_add(region->directory, &item);
    region->end += (uint32_t)record_write(out, &record, region->sequence);

    /* The new entry is linked before the old one goes, so that no engine sees neither. */
    if (moved)
        count_entry(disk, moved, -1);
    bring_to_life(disk, entry, &item, packet->hash);
    entry->used = packet->used;
    region->hit_bytes += packet->used ? record.size : 0;
    if (moved) {
        __atomic_thread_fence(__ATOMIC_SEQ_CST); /* pairs with that of disk_index_condemn */
        bool was_condemned = !entry_is_live(moved);
        unlink_entry(disk, moved);
        if (was_condemned)
            entry_kill(disk, entry);
    }
    return true;
}

static uint64_t key_of(const struct disk_region *region, const struct region_query *query)
{
    return query->key == BY_ORDER ? region->order : region_number(region);
}

static void consider(struct disk_region *region, const struct region_query *query,
                     struct disk_region **best)
{
    if (region->live_count && region->state != REGION_UNKNOWN &&
        key_of(region, query) >= query->from &&
        (!*best || key_of(region, query) < key_of(*best, query)))
        *best = region;
}

struct disk_region *regions_next(const struct disk *disk, const struct region_query *query)
{
    struct disk_region *best = NULL;
    if (!query->prefix.size) {
        for (uint32_t number = 0; number < disk->region_count + BATCH_COUNT; number++)
            consider(&disk->regions[number], query, &best);
        return best;
    }
    const struct disk_entry *exact =
        disk_index_find(&disk->index, name_hash(query->prefix, disk->index.hash_seed));
    if (exact)
        consider(entry_region(disk, exact), query, &best);
    const struct chain_table *table = &disk->index.prefixes;
    uint32_t key = disk_prefix_key(&disk->index, query->prefix);
    for (uint32_t id = *chain_table_head(table, key); id; id = chain_table_at(table, id)->next) {
        const struct chain_node *node = chain_table_at(table, id);
        if (chain_node_has_key(table, node, key) && (node->key & query->bits) == query->bits)
            consider(&disk->regions[chain_table_owner(table, id)], query, &best);
    }
    return best;
}

/* Lists, counts and erases the packets under a prefix, from the directories of its regions.
 *
 * The cursor of an erase is a region's order, since packets only move to a higher one. Any other
 * walk must not meet a region twice, so its cursor is a region's number and a record's. */
#include "dataplane/disk/internal.h"

enum { RECORD_BITS = 15 };

_Static_assert(REGION_RECORD_LIMIT < 1 << RECORD_BITS, "a cursor has room for any record");

/* Returns false if it ran out of room. */
static bool visit_region(struct disk *disk, struct disk_walk *walk,
                         const struct disk_region *region, struct cursor directory, uint32_t first)
{
    struct directory_reader reader;
    for (directory_open(&reader, directory); directory_next(&reader);) {
        uint32_t number = reader.next - 1;
        struct disk_entry *entry = region_entry(disk, region, number);
        if (number < first || entry->dead || !name_starts_with(reader.item.name, walk->prefix))
            continue;
        if (!walk->room) {
            walk->cursor = walk->erases ? region->order
                                        : (uint64_t)region_number(region) << RECORD_BITS | number;
            return false;
        }
        walk->room--;
        walk->visit(
            walk->context,
            &(struct disk_packet_info){
                .name = reader.item.name,
                .hash = disk_entry_hash(entry),
                .fresh_until = entry->stale ? 0 : disk_engine_time(disk, reader.item.fresh_until),
                .size = entry->size,
                .pinned = entry->pinned});
        if (walk->erases)
            entry_kill(disk, entry);
    }
    return true;
}

enum disk_progress disk_walk(struct disk *disk, struct disk_walk *walk, struct error *error)
{
    if (disk->loader)
        return disk_wait_unless_stuck(disk, error);
    disk_catch_up(disk);
    writer_hold(disk);
    struct region_query query = {.prefix = walk->prefix,
                                 .key = walk->erases ? BY_ORDER : BY_NUMBER,
                                 .from = walk->erases ? walk->cursor : walk->cursor >> RECORD_BITS};
    if (walk->erases)
        COUNTER_ADD(disk->index.erasures, 1);
    struct disk_region *region = regions_next(disk, &query);
    if (!region)
        return DISK_DONE;
    struct cursor directory;
    enum disk_progress progress = directories_get(disk, region, &directory);
    if (progress == DISK_WAITING)
        return disk_wait_unless_stuck(disk, error);

    uint64_t next = walk->erases ? region->order + 1 : (region_number(region) + 1UL) << RECORD_BITS;
    bool resumes = !walk->erases && region_number(region) == query.from;
    uint32_t first = resumes ? walk->cursor % (1 << RECORD_BITS) : 0;
    if (progress == DISK_DONE && !visit_region(disk, walk, region, directory, first))
        return DISK_NO_ROOM;
    /* Without its directory, any of a region's packets might be under the prefix. */
    if (progress == DISK_FAILED && walk->erases)
        region_drop(disk, region, REGION_FAILED);
    walk->cursor = next;
    return DISK_MORE;
}

double disk_walk_share(const struct disk *disk, const struct disk_walk *walk)
{
    return (double)(walk->cursor >> RECORD_BITS) / (disk->region_count + BATCH_COUNT);
}

/* Frees regions, so that a few are always ready to be written.
 *
 * A region that is mostly dead goes first, and its live packets are copied. Otherwise the region
 * that was used least recently goes, where a use is its writing, or hits on half of its bytes. Its
 * pinned and placed packets are copied, and so are the few that have had a hit.
 *
 * A region that has proved itself by hits is spared by Data that the disk has never seen, so a scan
 * leaves it alone. It goes only for Data that was asked for twice since its own last use, or if
 * more than half of the regions are like it. */
#include "dataplane/disk/internal.h"

#define COPY_READ_SIZE MIB
#define SURVEY_LASTS (50 * MILLISECOND)

enum { FREE_REGIONS_WANTED = 2 };

#define SPARSE 0.5  /* of a region's room */
#define DENSE 0.875 /* copying more than this would gain too little */

struct survey {
    struct disk_region *sparsest, *oldest; /* NULL where there is none */
    uint64_t oldest_use;
    uint64_t made_at, made_at_order;
};

struct reclaim {
    struct disk_op op;
    enum { READ_NONE, READ_UNDER_WAY, READ_DONE } read;
    uint32_t read_start;

    struct survey survey;
    struct disk_region *victim; /* NULL for none; forget it if its sequence changes */
    uint64_t victim_sequence;
    bool is_sparse, is_marked;
    bool reads_singly; /* a large read has failed */
    uint32_t next_record;
    bool has_copied;
    uint32_t spared; /* regions in a row that were too full of placed packets */
};

bool reclaim_create(struct disk *disk)
{
    disk->reclaim = regions_reserve(&disk->memory, sizeof *disk->reclaim);
    if (!disk->reclaim)
        return false;
    disk->reclaim->op.bytes = disk_reserve_buffer(disk, COPY_READ_SIZE);
    return disk->reclaim->op.bytes;
}

void reclaim_note_hit(struct disk *disk, struct disk_entry *entry)
{
    struct disk_region *region = entry_region(disk, entry);
    entry->used = true;
    region->hit_bytes += entry->size;
    reclaim_weigh_hits(disk, region);
}

void reclaim_weigh_hits(struct disk *disk, struct disk_region *region)
{
    if (region->hit_bytes < MAX(region->live_bytes / 2, 1) || region->state != REGION_CLOSED)
        return;
    region->hit_bytes = 0;
    region->last_used = admission_clock(disk);
    region->proven = true;
}

/* ---- The choice of a region ---- */

struct portion {
    uint32_t count, bytes;
};

/* How much of a new region some of a region's packets would take, by the tightest of its limits. */
static double fill_of(const struct disk *disk, const struct disk_region *region,
                      struct portion portion)
{
    if (!portion.count)
        return 0;
    double directory = (double)region->directory_size * portion.count / region->entries.count;
    double bytes = portion.bytes + (double)RECORD_HEAD_SIZE * portion.count + directory;
    double by_count = (double)portion.count / REGION_RECORD_LIMIT;
    return MAX(MAX(bytes / region_room(disk), by_count), directory / DIRECTORY_SIZE_LIMIT);
}

static double live_fill(const struct disk *disk, const struct disk_region *region)
{
    return fill_of(disk, region, (struct portion){region->live_count, region->live_bytes});
}

static bool can_copy(const struct disk *disk)
{
    return regions_free_count(disk) > 0;
}

static bool can_reclaim(const struct disk *disk, const struct disk_region *region)
{
    struct portion pinned = {region->pinned_count, region->pinned_bytes};
    return region->state == REGION_CLOSED &&
           (can_copy(disk) ? fill_of(disk, region, pinned) < DENSE : !pinned.count);
}

static struct disk_region *older(struct disk_region *a, struct disk_region *b)
{
    if (!a || !b)
        return a ? a : b;
    if (a->last_used != b->last_used)
        return a->last_used < b->last_used ? a : b;
    return a->order < b->order ? a : b;
}

static void make_survey(struct disk *disk)
{
    struct survey survey = {.made_at = disk->now, .made_at_order = disk->last_order};
    struct disk_region *oldest_spared = NULL;
    uint32_t spared = 0, candidates = 0;
    double least_fill = SPARSE;
    for (struct disk_region *region = disk->regions; region < disk->regions + disk->region_count;
         region++) {
        if (!can_reclaim(disk, region))
            continue;
        double fill = live_fill(disk, region);
        if (fill < least_fill) {
            least_fill = fill;
            survey.sparsest = region;
        }
        bool is_spared = region->proven && region->last_used >= admission_contested_at(disk);
        struct disk_region **oldest = is_spared ? &oldest_spared : &survey.oldest;
        *oldest = older(*oldest, region);
        spared += is_spared;
        candidates++;
    }
    struct disk_region *oldest_of_all = older(survey.oldest, oldest_spared);
    survey.oldest_use = oldest_of_all ? oldest_of_all->last_used : UINT64_MAX;
    if (spared > candidates / 2)
        survey.oldest = oldest_spared;
    disk->reclaim->survey = survey;
}

static uint32_t free_regions_wanted(const struct disk *disk)
{
    uint64_t staged =
        writer_staged_bytes(disk, STREAM_PLAIN) + writer_staged_bytes(disk, STREAM_PINNED);
    return FREE_REGIONS_WANTED + (uint32_t)(staged / region_room(disk));
}

/* The margin covers the regions that were freed for a batch which is written by now. */
bool reclaim_is_full(struct disk *disk, uint64_t *oldest_use)
{
    const struct survey *survey = &disk->reclaim->survey;
    if (regions_free_count(disk) > free_regions_wanted(disk) + 1 &&
        !disk_index_is_full(&disk->index))
        return false;
    if (disk->now - survey->made_at > SURVEY_LASTS || survey->made_at_order != disk->last_order)
        make_survey(disk);
    *oldest_use = survey->oldest_use;
    return !survey->sparsest;
}

/* ---- The packets that survive it ---- */

static bool follows_placements(const struct disk *disk, const struct compiled_policy *policy,
                               struct name name)
{
    const struct tables *tables = disk->options.tables;
    struct prefix_strategy strategy =
        tables_strategy(tables, name, tables_base_strategy(tables, policy));
    return admission_policies[strategy.admission]->needs_demand;
}

/* Placements change with every policy, so they are looked up only now, by name. Returns false while
 * the directory is being read. */
static bool mark_placed(struct disk *disk, const struct disk_region *region)
{
    const struct compiled_policy *policy = READ_PUBLISHED(disk->options.tables->compiled_policy);
    if (!policy || !policy->placed_count || disk->reclaim->spared > disk->region_count)
        return true;
    struct cursor directory;
    enum disk_progress progress = directories_get(disk, region, &directory);
    if (progress != DISK_DONE)
        return progress == DISK_FAILED;
    struct directory_reader reader;
    for (directory_open(&reader, directory); directory_next(&reader);)
        if (compiled_policy_home(policy, reader.item.name).kind == HOME_PLACED &&
            follows_placements(disk, policy, reader.item.name))
            region_entry(disk, region, reader.next - 1)->survives = true;
    return true;
}

static void add_to(struct portion *portion, const struct disk_entry *entry)
{
    portion->count++;
    portion->bytes += entry->size;
}

/* Returns false if the region is to stay after all. */
static bool mark_kept_and_used(struct disk *disk, struct disk_region *region)
{
    struct portion kept = {0}, kept_or_used = {0};
    for (uint32_t number = 0; number < region->entries.count; number++) {
        struct disk_entry *entry = region_entry(disk, region, number);
        entry->survives = !entry->dead && (entry->survives || entry->pinned);
        if (entry->survives)
            add_to(&kept, entry);
        if (entry->survives || (!entry->dead && entry->used))
            add_to(&kept_or_used, entry);
    }
    bool keeps_used = fill_of(disk, region, kept_or_used) < SPARSE;
    for (uint32_t number = 0; keeps_used && number < region->entries.count; number++) {
        struct disk_entry *entry = region_entry(disk, region, number);
        entry->survives |= entry->used;
    }
    return fill_of(disk, region, kept) < DENSE;
}

static void mark_all(struct disk *disk, const struct disk_region *region, bool survives)
{
    for (uint32_t number = 0; number < region->entries.count; number++)
        region_entry(disk, region, number)->survives = survives;
}

/* Returns whether it got further. */
static bool mark_survivors(struct disk *disk, struct reclaim *reclaim)
{
    struct disk_region *region = reclaim->victim;
    bool keeps_some = can_copy(disk) && !reclaim->is_sparse;
    mark_all(disk, region, can_copy(disk) && reclaim->is_sparse);
    if (keeps_some && !mark_placed(disk, region))
        return false;
    if (keeps_some && !mark_kept_and_used(disk, region)) {
        region->last_used = admission_clock(disk);
        region->order = ++disk->last_order;
        reclaim->spared++;
        reclaim->victim = NULL;
        return true;
    }
    reclaim->spared = 0;
    reclaim->is_marked = true;
    return true;
}

/* ---- Copying them ---- */

static void on_read(struct disk *disk, struct disk_op *op)
{
    struct reclaim *reclaim = disk->reclaim;
    reclaim->read = op->result && !reclaim->reads_singly ? READ_NONE : READ_DONE;
    reclaim->reads_singly |= op->result != 0;
}

static void read_from(struct disk *disk, struct reclaim *reclaim, const struct disk_entry *entry)
{
    const struct disk_region *region = reclaim->victim;
    reclaim->read_start = entry->offset - entry->offset % DISK_BLOCK;
    uint32_t end =
        reclaim->reads_singly ? (uint32_t)round_up(entry_end(entry), DISK_BLOCK) : region->end;
    reclaim->read = READ_UNDER_WAY;
    reclaim->op = (struct disk_op){.kind = DISK_OP_READ,
                                   .offset = region_start(disk, region) + reclaim->read_start,
                                   .bytes = reclaim->op.bytes,
                                   .size = (uint32_t)MIN(COPY_READ_SIZE, end - reclaim->read_start),
                                   .retries = RETRIES,
                                   .done = on_read};
    disk_submit(disk, &reclaim->op);
}

/* Returns false if the batch of copies is full. A record that cannot be read is left behind. */
static bool copy_record(struct disk *disk, struct reclaim *reclaim, struct disk_entry *entry)
{
    struct cursor bytes = cursor_over(reclaim->op.bytes + (entry->offset - reclaim->read_start),
                                      RECORD_HEAD_SIZE + entry->size);
    struct disk_packet packet = {.hash = disk_entry_hash(entry),
                                 .used = entry->used && reclaim->is_sparse};
    if (reclaim->op.result)
        return true;
    if (!record_read(bytes, disk->index.content_seed, reclaim->victim_sequence, &packet.record) ||
        !record_name(&packet.record, &packet.name)) {
        DISK_COUNT(disk, damaged, 1);
        return true;
    }
    if (entry->stale)
        packet.record.fresh_until = 0;
    if (!disk_index_has_room(&disk->index))
        return true;
    if (!writer_stage(disk, STREAM_COPIES, &packet, entry))
        return false;
    reclaim->has_copied = true;
    DISK_COUNT(disk, copied_bytes, packet.record.size);
    return true;
}

/* Returns whether it got further. */
static bool copy_survivors(struct disk *disk, struct reclaim *reclaim)
{
    struct disk_region *region = reclaim->victim;
    for (; reclaim->next_record < region->entries.count; reclaim->next_record++) {
        struct disk_entry *entry = region_entry(disk, region, reclaim->next_record);
        if (entry->dead || !(entry->survives || entry->pinned))
            continue;
        if (reclaim->read == READ_NONE ||
            entry_end(entry) > reclaim->read_start + reclaim->op.size) {
            read_from(disk, reclaim, entry);
            return true;
        }
        if (!copy_record(disk, reclaim, entry))
            return false;
    }
    /* Until the copies are on the disk, a crash needs the region. But in a full file system they
     * may need its room. */
    writer_flush(disk, STREAM_COPIES);
    if (reclaim->has_copied && disk->usable == disk->region_count &&
        writer_is_writing(disk, STREAM_COPIES))
        return false;
    DISK_COUNT(disk, evictions, region->live_count);
    region_drop(disk, region, REGION_SPENT);
    return true;
}

/* The copies of one region are written before the next is chosen. They then need no more than the
 * one free region that is kept for them. */
static bool choose_victim(struct disk *disk, struct reclaim *reclaim)
{
    if (regions_free_count(disk) >= free_regions_wanted(disk) &&
        !disk_index_is_full(&disk->index)) {
        disk->is_jammed = false;
        return false;
    }
    if (can_copy(disk) && writer_staged_bytes(disk, STREAM_COPIES))
        return false;
    const struct survey *survey = &reclaim->survey;
    if (!survey->oldest && survey->made_at_order == disk->last_order &&
        disk->now - survey->made_at < SURVEY_LASTS && !disk->operations)
        return false;
    make_survey(disk);
    reclaim->is_sparse = survey->sparsest;
    reclaim->victim = survey->sparsest ? survey->sparsest : survey->oldest;
    disk->is_jammed =
        !reclaim->victim && !disk->operations && regions_free_count(disk) < FREE_REGIONS_WANTED;
    if (!reclaim->victim)
        return false;
    reclaim->victim_sequence = reclaim->victim->sequence;
    reclaim->is_marked = reclaim->reads_singly = false;
    reclaim->has_copied = false;
    reclaim->next_record = 0;
    reclaim->read = READ_NONE;
    return true;
}

bool reclaim_is_copying(const struct disk *disk, const struct disk_region *region)
{
    const struct reclaim *reclaim = disk->reclaim;
    return reclaim->victim == region && reclaim->victim_sequence == region->sequence &&
           reclaim->has_copied;
}

bool reclaim_poll(struct disk *disk)
{
    struct reclaim *reclaim = disk->reclaim;
    if (reclaim->read == READ_UNDER_WAY || disk->loader || quotas_are_changing(disk) ||
        !disk_may_write(disk))
        return false;
    if (!reclaim->victim || reclaim->victim->sequence != reclaim->victim_sequence) {
        reclaim->victim = NULL;
        return choose_victim(disk, reclaim);
    }
    return reclaim->is_marked ? copy_survivors(disk, reclaim) : mark_survivors(disk, reclaim);
}

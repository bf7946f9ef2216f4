/* Builds the index from what an earlier run left on the disk, while the router forwards.
 *
 * It reads each region's header and directory, which are a few thousandths of the disk. Only a
 * region that was open at a crash, or whose directory is damaged, has its records scanned. */
#include <stdlib.h>

#include "common/sort.h"
#include "dataplane/disk/internal.h"

enum { LOADS_AT_ONCE = 8 };

#define SCAN_SIZE DIRECTORY_SIZE_LIMIT
#define GAP_LIMIT (64 * KIB) /* a scan ends after this many bytes without a record */

struct load {
    struct disk_op op;
    struct disk_region *region; /* NULL while idle */
    struct region_header header;
    uint32_t scan_at;
    uint32_t were_dead; /* records that the header knows to be dead */
};

struct loader {
    struct load loads[LOADS_AT_ONCE];
    uint32_t next_region;
    struct regions memory; /* holds the loader itself */
    /* The names of the Data that has arrived since the start, each with its tag. */
    struct disk_index superseded;
    struct chain_list superseded_list;
};

bool loader_create(struct disk *disk)
{
    struct regions memory = {.source = &memory_lazy};
    struct loader *loader = disk->loader = regions_reserve(&memory, sizeof *loader);
    if (!loader)
        return false;
    loader->memory = memory;
    loader->superseded.limit = disk->index.limit;
    for (size_t i = 0; i < LOADS_AT_ONCE; i++) {
        loader->loads[i].op.bytes = regions_reserve(&loader->memory, SCAN_SIZE);
        if (!loader->loads[i].op.bytes)
            return false;
    }
    disk->index.loading = true;
    disk->counts.regions_loading = disk->region_count;
    return disk_index_init(&loader->superseded, 0, &loader->memory);
}

void loader_destroy(struct disk *disk)
{
    if (!disk->loader)
        return;
    struct regions memory = disk->loader->memory;
    free(disk->loader->superseded_list.pages);
    regions_release(&memory);
    disk->loader = NULL;
}

bool loader_has_superseded(const struct disk *disk)
{
    return disk->loader->superseded_list.count;
}

void loader_supersede(struct disk *disk, uint64_t hash, uint32_t content)
{
    struct loader *loader = disk->loader;
    struct disk_entry *entry = disk_index_find(&loader->superseded, hash);
    if (entry) {
        entry->content = content;
        return;
    }
    entry = disk_index_add(&loader->superseded, &loader->superseded_list);
    if (entry)
        disk_index_link(&loader->superseded, entry, hash, content);
}

/* ---- Entries ---- */

static bool may_be_cached(const struct disk *disk, struct name name)
{
    const struct tables *tables = disk->options.tables;
    const struct cache_rule *rule = cache_rules_find(disk->rules, name);
    struct prefix_strategy base =
        tables_base_strategy(tables, READ_PUBLISHED(tables->compiled_policy));
    return (rule && rule->pinned) || strategy_can_keep(tables_strategy(tables, name, base));
}

/* A crash can leave two copies of a name, with nothing to say which is newer. If they differ, both
 * go. */
static bool is_current(struct disk *disk, const struct directory_item *item, uint64_t hash)
{
    const struct disk_entry *arrived = disk_index_find(&disk->loader->superseded, hash);
    if (arrived && arrived->content != item->content) {
        DISK_COUNT(disk, replaced, 1);
        return false;
    }
    struct disk_entry *twin = disk_index_find(&disk->index, hash);
    if (twin && !arrived && entry_region(disk, twin)->loaded &&
        READ_ONCE(twin->content) != item->content)
        entry_kill(disk, twin);
    return !twin;
}

/* Adds the region's next entry, or returns false if the index has no room. The item's `shared`
 * must say which of its prefixes are indexed already. */
static bool add_item(struct disk *disk, struct load *load, const struct directory_item *item)
{
    uint32_t number = load->region->entries.count;
    bool was_dead = load->header.dead[number / 8] >> number % 8 & 1;
    load->were_dead += was_dead;
    if (was_dead || !item->size)
        return region_add_entry(disk, load->region, NULL, 0);
    uint64_t hash = name_hash(item->name, disk->index.hash_seed);
    bool lives = may_be_cached(disk, item->name) && is_current(disk, item, hash);
    return region_add_entry(disk, load->region, lives ? item : NULL, hash);
}

/* If the clock has gone back since a region was written, its times mean nothing. */
static uint64_t trusted_freshness(const struct disk *disk, const struct load *load, uint64_t until)
{
    return load->header.sequence > disk->options.wall ? 0 : until;
}

static bool is_name(struct name name)
{
    struct cursor rest = cursor_over(name.bytes, name.size);
    for (struct tlv component; cursor_left(rest);)
        if (!cursor_read(&rest, &component))
            return false;
    return true;
}

static bool is_sound(const struct disk *disk, const struct region_header *header,
                     struct cursor directory)
{
    if (directory_sum(directory, disk->index.content_seed, header->sequence) !=
        header->directory_sum)
        return false;
    uint64_t end = REGION_HEADER_SIZE;
    struct directory_reader reader;
    for (directory_open(&reader, directory); directory_next(&reader);) {
        const struct directory_item *item = &reader.item;
        if (item->size && (item->offset < end || !item->content || !is_name(item->name)))
            return false;
        if (item->size)
            end = (uint64_t)item->offset + RECORD_HEAD_SIZE + item->size;
    }
    return !cursor_left(reader.rest) && reader.next == header->count && end <= header->directory_at;
}

/* A name's prefixes need no indexing as far as it shares them with the name before, if that was
 * indexed, and as fresh. */
static bool add_directory(struct disk *disk, struct load *load, struct cursor directory)
{
    size_t indexed = 0;
    bool was_fresh = false;
    struct directory_reader reader;
    for (directory_open(&reader, directory); directory_next(&reader);) {
        struct directory_item item = reader.item;
        item.fresh_until = trusted_freshness(disk, load, item.fresh_until);
        bool is_fresh = disk_engine_time(disk, item.fresh_until);
        item.shared = is_fresh && !was_fresh ? 0 : MIN(item.shared, indexed);
        if (!add_item(disk, load, &item))
            return false;
        bool lives = !region_entry(disk, load->region, reader.next - 1)->dead;
        indexed = lives ? MAX(item.name.size, 1) - 1 : 0;
        was_fresh = is_fresh;
    }
    return true;
}

/* ---- Regions ---- */

static void start_read(struct disk *disk, struct load *load, uint32_t offset, uint64_t size,
                       void (*done)(struct disk *disk, struct disk_op *op))
{
    load->op = (struct disk_op){.kind = DISK_OP_READ,
                                .offset = region_start(disk, load->region) + offset,
                                .bytes = load->op.bytes,
                                .size = (uint32_t)round_up(size, DISK_BLOCK),
                                .retries = RETRIES,
                                .done = done};
    disk_submit(disk, &load->op);
}

static void end_load(struct disk *disk, struct load *load)
{
    load->region = NULL;
    DISK_COUNT(disk, regions_loading, -1);
}

static void give_up(struct disk *disk, struct load *load)
{
    region_drop(disk, load->region, load->region->has_header ? REGION_SPENT : REGION_UNTRIED);
    end_load(disk, load);
}

/* Records that a scan missed get dead entries, so that the others keep their numbers. */
static bool add_record(struct disk *disk, struct load *load, const struct record *record,
                       struct name name)
{
    struct disk_region *region = load->region;
    while (region->entries.count <= record->number) {
        struct directory_item item = {0};
        if (region->entries.count == record->number)
            item = (struct directory_item){.name = name,
                                           .offset = load->scan_at,
                                           .size = record->size,
                                           .content = disk_content_tag(record->sum),
                                           .fresh_until =
                                               trusted_freshness(disk, load, record->fresh_until)};
        if (!directory_reserve(region->directory, item.name) || !add_item(disk, load, &item))
            return false;
        directory_add(region->directory, &item);
    }
    region->end = load->scan_at + RECORD_HEAD_SIZE + record->size;
    return true;
}

static bool scan_is_over(const struct disk *disk, const struct load *load)
{
    return load->scan_at >= MIN(load->region->end + GAP_LIMIT, disk->region_size) ||
           load->region->entries.count == load->header.count;
}

static void on_records(struct disk *disk, struct disk_op *op);

static void read_records(struct disk *disk, struct load *load)
{
    uint32_t start = load->scan_at - load->scan_at % DISK_BLOCK;
    start_read(disk, load, start, MIN(SCAN_SIZE, disk->region_size - start), on_records);
}

/* After padding or damage, the next record can start at any byte. */
static void on_records(struct disk *disk, struct disk_op *op)
{
    struct load *load = (struct load *)op;
    struct disk_region *region = load->region;
    uint32_t start = (uint32_t)(op->offset - region_start(disk, region)), end = start + op->size;
    while (!op->result && !scan_is_over(disk, load)) {
        if (end < disk->region_size && end - load->scan_at < RECORD_SIZE_LIMIT) {
            read_records(disk, load);
            return;
        }
        struct cursor rest = cursor_over(op->bytes + (load->scan_at - start), end - load->scan_at);
        struct record record;
        struct name name;
        if (!record_read(rest, disk->index.content_seed, region->sequence, &record) ||
            record.number < region->entries.count || record.number >= load->header.count ||
            !record_name(&record, &name)) {
            load->scan_at++;
        } else if (add_record(disk, load, &record, name)) {
            load->scan_at = region->end;
        } else {
            give_up(disk, load);
            return;
        }
    }
    region->end = (uint32_t)round_up(region->end, DISK_BLOCK);
    writer_close(disk, region);
    headers_note(disk, region);
    end_load(disk, load);
}

static void start_scan(struct disk *disk, struct load *load)
{
    struct disk_region *region = load->region;
    region->directory = calloc(1, sizeof *region->directory);
    region->end = load->scan_at = REGION_HEADER_SIZE;
    if (region->directory)
        read_records(disk, load);
    else
        give_up(disk, load);
}

static void on_directory(struct disk *disk, struct disk_op *op)
{
    struct load *load = (struct load *)op;
    struct disk_region *region = load->region;
    struct cursor directory = cursor_over(op->bytes, load->header.directory_size);
    if (op->result || !is_sound(disk, &load->header, directory)) {
        DISK_COUNT(disk, damaged, !op->result);
        start_scan(disk, load);
        return;
    }
    if (!add_directory(disk, load, directory)) {
        give_up(disk, load);
        return;
    }
    region->end = load->header.directory_at;
    region->directory_size = load->header.directory_size;
    region->directory_sum = load->header.directory_sum;
    region->state = REGION_CLOSED;
    if (region->live_count < region->entries.count - load->were_dead)
        headers_note(disk, region);
    end_load(disk, load);
}

/* A header that cannot be read now might be read after the next start, when its region has missed
 * an erase. So it is overwritten. */
static void on_header(struct disk *disk, struct disk_op *op)
{
    struct load *load = (struct load *)op;
    struct disk_region *region = load->region;
    bool is_zeros = !op->result && !op->bytes[0] &&
                    memcmp(op->bytes, op->bytes + 1, REGION_HEADER_SIZE - 1) == 0;
    region->has_header = region->was_used = !is_zeros;
    if (is_zeros || op->result ||
        !region_header_read(op->bytes, &disk->options.superblock, region_number(region),
                            &load->header) ||
        !load->header.sequence) {
        DISK_COUNT(disk, damaged, !is_zeros && !op->result);
        give_up(disk, load);
        return;
    }
    region->sequence = load->header.sequence;
    region->loaded = true;
    region->order = ++disk->last_order;
    load->were_dead = 0;
    if (load->header.directory_size)
        start_read(disk, load, load->header.directory_at, load->header.directory_size,
                   on_directory);
    else
        start_scan(disk, load);
}

static int compare_ages(const void *left, const void *right)
{
    const struct disk_region *const *a = left, *const *b = right;
    return compare_then(COMPARE((*b)->loaded, (*a)->loaded),
                        COMPARE((*a)->sequence, (*b)->sequence));
}

/* Gives the regions their places in the log, for eviction and for reading ahead. They work without,
 * only less well. */
static void put_in_order(struct disk *disk)
{
    uint32_t count = 0, total = disk->region_count + BATCH_COUNT;
    struct disk_region **list = calloc(total, sizeof *list);
    if (!list)
        return;
    for (uint32_t number = 0; number < total; number++)
        if (disk->regions[number].sequence)
            list[count++] = &disk->regions[number];
    qsort(list, count, sizeof *list, compare_ages);
    for (uint32_t i = 0; i < count; i++) {
        list[i]->order = ++disk->last_order;
        if (i + 1 < count && list[i + 1]->loaded)
            list[i]->next = list[i + 1];
    }
    free(list);
}

bool loader_poll(struct disk *disk)
{
    struct loader *loader = disk->loader;
    uint32_t first = loader->next_region;
    for (size_t i = 0; i < LOADS_AT_ONCE && loader->next_region < disk->region_count; i++) {
        struct load *load = &loader->loads[i];
        if (load->region)
            continue;
        load->region = &disk->regions[loader->next_region++];
        start_read(disk, load, 0, REGION_HEADER_SIZE, on_header);
    }
    if (disk->counts.regions_loading)
        return loader->next_region != first;
    put_in_order(disk);
    loader_destroy(disk);
    PUBLISH(disk->index.loading, false);
    return true;
}

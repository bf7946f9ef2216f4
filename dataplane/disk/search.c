/* Finds Data under the name of a CanBePrefix Interest. The index tells which regions may hold some.
 * Their directories are read in turn, the oldest first, and the answer is the first name in
 * canonical order of the first region that has a match. */
#include "dataplane/disk/internal.h"

enum { SEARCHES_AT_ONCE = 8, REGIONS_A_SEARCH = 64 };

struct searches {
    struct request_queue active, waiting;
    uint32_t active_count;
};

bool searches_create(struct disk *disk)
{
    disk->searches = regions_reserve(&disk->memory, sizeof *disk->searches);
    if (!disk->searches)
        return false;
    STAILQ_INIT(&disk->searches->active);
    STAILQ_INIT(&disk->searches->waiting);
    return true;
}

void searches_add(struct disk *disk, struct disk_request *request)
{
    STAILQ_INSERT_TAIL(&disk->searches->waiting, request, in_line);
}

bool searches_are_waiting(const struct disk *disk)
{
    return disk->searches->active_count;
}

static bool comes_before(struct name a, struct name b)
{
    int order = memcmp(a.bytes, b.bytes, MIN(a.size, b.size));
    return order < 0 || (order == 0 && a.size < b.size);
}

struct finding {
    const struct disk_entry *best; /* NULL if none will do */
    bool any_name;                 /* the directory has a name under the prefix, dead or alive */
};

static struct finding look_through(const struct disk *disk, const struct disk_request *request,
                                   const struct disk_region *region, struct cursor directory)
{
    struct finding finding = {0};
    uint8_t best_bytes[PACKET_SIZE_LIMIT];
    struct name best = {best_bytes, 0};
    struct directory_reader reader;
    for (directory_open(&reader, directory); directory_next(&reader);) {
        struct name name = reader.item.name;
        if (name.size <= request->prefix.size || !name_starts_with(name, request->prefix))
            continue;
        finding.any_name = true;
        const struct disk_entry *entry = region_entry(disk, region, reader.next - 1);
        bool is_fresh = !entry->stale && disk_engine_time(disk, reader.item.fresh_until);
        if (!entry_is_live(entry) || (request->must_be_fresh && !is_fresh))
            continue;
        if (!finding.best || comes_before(name, best)) {
            finding.best = entry;
            best.size = name.size;
            memcpy(best_bytes, name.bytes, name.size);
        }
    }
    return finding;
}

static uint32_t bit_for(const struct disk_request *request)
{
    return request->must_be_fresh ? DISK_PREFIX_HAS_FRESH : DISK_PREFIX_HAS_DATA;
}

/* Spares later searches the same directory. A very long prefix shares its nodes with others. */
static void note_absence(struct disk *disk, const struct disk_request *request,
                         const struct disk_region *region)
{
    const struct chain_table *table = &disk->index.prefixes;
    if (!request->prefix.size || name_depth(request->prefix) > DISK_PREFIX_DEPTH)
        return;
    uint32_t key = disk_prefix_key(&disk->index, request->prefix);
    for (uint32_t number = 0; number < region->prefixes.count; number++) {
        struct chain_node *node = chain_table_at(table, chain_list_id(&region->prefixes, number));
        if (chain_node_has_key(table, node, key))
            WRITE_ONCE(node->key, node->key & ~bit_for(request));
    }
}

/* Tries one region. After DISK_DONE, *found is the answer or NULL. */
static enum disk_progress take_step(struct disk *disk, struct disk_request *request,
                                    const struct disk_entry **found)
{
    struct region_query query = {.prefix = request->prefix,
                                 .bits = bit_for(request),
                                 .key = BY_ORDER,
                                 .from = request->next_order};
    bool goes_on = request->tries < REGIONS_A_SEARCH && request->deadline >= disk->now;
    const struct disk_region *region = goes_on ? regions_next(disk, &query) : NULL;
    *found = NULL;
    if (!region)
        return DISK_DONE;
    struct cursor directory;
    enum disk_progress progress = directories_get(disk, region, &directory);
    if (progress == DISK_WAITING)
        return DISK_WAITING;
    request->tries++;
    request->next_order = region->order + 1;
    if (progress == DISK_FAILED)
        return DISK_MORE;
    struct finding finding = look_through(disk, request, region, directory);
    if (!finding.best && finding.any_name)
        note_absence(disk, request, region);
    *found = finding.best;
    return finding.best ? DISK_DONE : DISK_MORE;
}

static void finish(struct disk *disk, struct disk_request *request, const struct disk_entry *found)
{
    request_end_search(request);
    if (!found) {
        reader_miss(disk, request);
        return;
    }
    request->hash = disk_entry_hash(found);
    reader_serve(disk, request);
}

static struct disk_request *take_first(struct request_queue *queue)
{
    struct disk_request *request = STAILQ_FIRST(queue);
    STAILQ_REMOVE_HEAD(queue, in_line);
    return request;
}

bool searches_poll(struct disk *disk)
{
    struct searches *searches = disk->searches;
    for (; searches->active_count < SEARCHES_AT_ONCE && !STAILQ_EMPTY(&searches->waiting);
         searches->active_count++) {
        struct disk_request *request = take_first(&searches->waiting);
        STAILQ_INSERT_TAIL(&searches->active, request, in_line);
    }
    /* One directory a call, so that searches cannot keep the plain reads waiting. */
    for (uint32_t turns = searches->active_count; turns; turns--) {
        struct disk_request *request = take_first(&searches->active);
        const struct disk_entry *found;
        enum disk_progress progress = take_step(disk, request, &found);
        if (progress == DISK_DONE) {
            searches->active_count--;
            finish(disk, request, found);
        } else {
            STAILQ_INSERT_TAIL(&searches->active, request, in_line);
        }
        if (progress != DISK_WAITING)
            return true;
    }
    return false;
}

/* Lists, counts and erases the cached Data under a prefix: first on the disk, and then in memory.
 *
 * That order matters for an erase, since a hit on the disk brings Data back into memory. An erase
 * then goes on to the saved cache, and last has the disk make it durable. */
#include "common/clock.h"
#include "common/log.h"
#include "dataplane/router/cache/internal.h"

enum { SLICE = 256, SLICES_A_PAGE = 2048, NAMES_ROOM = 4 * PACKET_SIZE_LIMIT };

#define NAME_BYTES_A_PAGE (4 * MIB)
#define COUNTING_PAGE_LASTS (5 * MILLISECOND)

/* A cursor is one of these, plus how far the walk is in that stage: a worker and an id; the disk's
 * ticket; the disk's cursor; or an offset in the saved cache. */
#define CURSOR_IN_MEMORY (UINT64_C(1) << 45)
#define CURSOR_SYNCING (UINT64_C(1) << 46)
#define CURSOR_ON_DISK (UINT64_C(1) << 47)
#define CURSOR_IN_FILE (UINT64_C(1) << 48)

static bool is_at(const struct cache_walk *walk, uint64_t stage)
{
    return walk->cursor >= stage && (walk->cursor < 2 * stage || stage == CURSOR_IN_FILE);
}

/* A list has one row for a packet that is in both tiers, and a count visits it in each. */
enum walk_kind { WALK_LISTS, WALK_COUNTS, WALK_ERASES };

struct page {
    struct router *router;
    struct cache_walk *walk;
    enum walk_kind kind;
    cache_visitor *visit;
    void *context;
    uint64_t ends_at;
    int slices;
    uint64_t name_bytes; /* of the entries listed */
    bool is_full;        /* the walk has its `most`, and more matches */

    /* One slice of a shard, or of the disk. */
    uint32_t worker, id; /* the last entry looked at */
    bool shard_done;
    uint64_t room;         /* for more packets */
    uint64_t saved;        /* entries passed that came from the saved cache */
    uint64_t erased_saved; /* entries erased that the saved cache holds */
    size_t count;
    struct cached_data found[SLICE];
    uint8_t names[NAMES_ROOM];
    uint64_t hashes[SLICE]; /* of what was erased from the disk */
};

static uint64_t room_left(const struct cache_walk *walk)
{
    return (walk->most ? walk->most : UINT64_MAX) - walk->count;
}

/* The first slice is always taken, so that every page gets further. */
static bool take_slice(struct page *page)
{
    if (page->is_full || page->slices == SLICES_A_PAGE || page->name_bytes >= NAME_BYTES_A_PAGE)
        return false;
    return !page->slices++ || clock_now() <= page->ends_at;
}

/* ---- The disk ---- */

/* It runs on the disk's thread, while the control thread waits. */
static void visit_on_disk(void *context, const struct disk_packet_info *packet)
{
    struct page *page = context;
    page->walk->count++;
    if (page->kind == WALK_ERASES) {
        page->hashes[page->count++] = packet->hash;
        return;
    }
    page->name_bytes += page->kind == WALK_LISTS ? packet->name.size : 0;
    page->visit(
        page->context,
        &(struct cached_data){.name = packet->name,
                              .fresh_until = packet->fresh_until,
                              .worker = hash_shard(packet->hash, page->router->plane.worker_count),
                              .size = packet->size,
                              .on_disk = true,
                              .pinned = packet->pinned});
}

static void erase_entry(struct engine *engine, struct page *page, struct stored *stored)
{
    page->erased_saved += engine_store(engine)->slots[stored->id].saved;
    engine_erase(engine, stored);
}

static void erase_by_hash(struct engine *engine, void *context)
{
    struct page *page = context;
    for (size_t i = 0; i < page->count; i++) {
        struct stored *stored = store_find_hash(engine_store(engine), page->hashes[i]);
        if (stored)
            erase_entry(engine, page, stored);
    }
}

static enum disk_progress step_walk(struct disk *disk, void *walk, struct error *error)
{
    return disk_walk(disk, walk, error);
}

static bool walk_disk(struct page *page, struct error *error)
{
    struct router *router = page->router;
    struct cache_walk *walk = page->walk;
    struct disk_walk on_disk = {.prefix = walk->prefix,
                                .erases = page->kind == WALK_ERASES,
                                .cursor = walk->cursor - CURSOR_ON_DISK,
                                .visit = visit_on_disk,
                                .context = page};
    enum disk_progress progress = router->disk ? DISK_MORE : DISK_DONE;
    while ((progress == DISK_MORE || progress == DISK_NO_ROOM) && take_slice(page)) {
        on_disk.room = page->kind == WALK_COUNTS ? UINT64_MAX : MIN(room_left(walk), SLICE);
        page->count = 0;
        progress = router_step_disk(router, step_walk, &on_disk, page->ends_at, error);
        for (uint32_t i = 0; page->count && i < router->plane.worker_count; i++)
            worker_call(router->workers[i], erase_by_hash, page);
        page->is_full = progress == DISK_NO_ROOM && !room_left(walk);
    }
    walk->cursor = progress == DISK_DONE ? CURSOR_IN_MEMORY : CURSOR_ON_DISK + on_disk.cursor;
    if (router->disk)
        walk->done = disk_walk_share(disk_thread_disk(router->disk), &on_disk);
    return progress != DISK_FAILED;
}

/* ---- Memory ---- */

static bool is_on_disk(const struct router *router, uint64_t hash)
{
    return router->disk && disk_index_has(disk_index_of(disk_thread_disk(router->disk)), hash);
}

/* Returns false if the slice has no room for the entry. */
static bool take_entry(struct engine *engine, struct page *page, struct stored *stored,
                       uint8_t **out)
{
    const struct store *store = engine_store(engine);
    struct name name = stored_name(stored);
    bool on_disk =
        page->kind != WALK_ERASES && is_on_disk(page->router, store->slots[stored->id].hash);
    if (on_disk && page->kind == WALK_LISTS)
        return true;
    if (page->count == page->room || *out + name.size > page->names + NAMES_ROOM)
        return false;
    if (page->kind == WALK_ERASES) {
        erase_entry(engine, page, stored);
    } else {
        page->found[page->count] =
            (struct cached_data){.name = {*out, name.size},
                                 .fresh_until = stored->fresh_until,
                                 .worker = page->worker,
                                 .size = stored->size,
                                 .in_memory = true,
                                 .on_disk = on_disk,
                                 .pinned = store_is_pinned(store, stored->id)};
        *out = mempcpy(*out, name.bytes, name.size);
    }
    page->count++;
    return true;
}

static void walk_slice(struct engine *engine, void *context)
{
    struct page *page = context;
    struct store *store = engine_store(engine);
    uint8_t *out = page->names;
    page->count = 0;
    for (int step = 0; step < SLICE && page->id < store->highest_id; step++) {
        struct stored *stored = store_entry(store, page->id + 1);
        if (stored && !name_starts_with(stored_name(stored), page->walk->prefix))
            page->saved += store->slots[stored->id].saved;
        else if (stored && !take_entry(engine, page, stored, &out))
            break;
        page->id++;
    }
    page->name_bytes += (uint64_t)(out - page->names);
    page->shard_done = page->id >= store->highest_id;
    double share = (double)page->id / MAX(store->highest_id, 1);
    page->walk->done = (page->worker + share) / page->router->plane.worker_count;
}

static void walk_memory(struct page *page)
{
    struct cache_walk *walk = page->walk;
    uint32_t workers = page->router->plane.worker_count;
    page->worker = (uint32_t)((walk->cursor - CURSOR_IN_MEMORY) >> 32);
    page->id = (uint32_t)walk->cursor;
    while (page->worker < workers && take_slice(page)) {
        page->room = room_left(walk);
        uint32_t before = page->id;
        worker_call(page->router->workers[page->worker], walk_slice, page);
        walk->count += page->count;
        for (size_t i = 0; page->visit && i < page->count; i++)
            page->visit(page->context, &page->found[i]);
        page->is_full = !page->shard_done && page->id == before;
        if (page->shard_done) {
            page->worker++;
            page->id = 0;
        }
    }
    walk->cursor =
        page->worker < workers ? CURSOR_IN_MEMORY + ((uint64_t)page->worker << 32 | page->id) : 0;
}

/* Leaves the cursor at 0 after both tiers. */
static bool walk_page(struct page *page, struct error *error)
{
    struct cache_walk *walk = page->walk;
    page->ends_at = clock_now() + walk->page_lasts;
    if (!walk->cursor)
        walk->cursor = CURSOR_ON_DISK;
    if (is_at(walk, CURSOR_ON_DISK) && !walk_disk(page, error))
        return false;
    if (is_at(walk, CURSOR_IN_MEMORY))
        walk_memory(page);
    else if (!is_at(walk, CURSOR_ON_DISK))
        walk->cursor = 0; /* no page has given such a cursor */
    return true;
}

bool router_list_cache(struct router *router, struct cache_walk *walk, cache_visitor *visit,
                       void *context, struct error *error)
{
    struct page page = {
        .router = router, .walk = walk, .kind = WALK_LISTS, .visit = visit, .context = context};
    return walk_page(&page, error);
}

/* ---- Counting ---- */

static void add_to(struct cache_amount *amount, const struct cached_data *data)
{
    amount->entries++;
    amount->bytes += data->size;
}

static void count_packet(void *context, const struct cached_data *data)
{
    struct cache_usage *usage = context;
    add_to(data->in_memory ? &usage->memory : &usage->disk, data);
    if (!(data->in_memory && data->on_disk))
        add_to(&usage->total, data);
    if (data->pinned)
        add_to(&usage->pinned, data);
}

static void show_counting(struct router *router, const struct cache_walk *walk)
{
    const struct disk *disk = router->disk ? disk_thread_disk(router->disk) : NULL;
    if (!disk || !is_at(walk, CURSOR_ON_DISK))
        cache_task_show(router, "counting in memory", walk->done);
    else if (disk_health(disk) == DISK_LOADING)
        cache_task_show(router, "loading the disk's index", disk_loaded_share(disk));
    else
        cache_task_show(router, "counting on the disk", walk->done);
}

bool router_count_cache(struct router *router, struct name prefix, struct cache_usage *usage,
                        struct error *error)
{
    struct cache_walk walk = {.prefix = prefix, .page_lasts = COUNTING_PAGE_LASTS};
    *usage = (struct cache_usage){0};
    do {
        struct page page = {.router = router,
                            .walk = &walk,
                            .kind = WALK_COUNTS,
                            .visit = count_packet,
                            .context = usage};
        if (!walk_page(&page, error))
            return false;
        show_counting(router, &walk);
    } while (walk.cursor && cache_task_wait(router, error));
    return !walk.cursor;
}

/* ---- Erasing ---- */

static void note_erase(struct engine *engine, void *context)
{
    engine_note_erase(engine);
}

static bool erase_in_tiers(struct router *router, struct cache_walk *walk, struct error *error)
{
    struct saved_cache *saved = &router->saved;
    uint64_t before = walk->cursor;
    struct page page = {.router = router, .walk = walk, .kind = WALK_ERASES};
    for (uint32_t i = 0; router->disk && i < router->plane.worker_count; i++)
        worker_call(router->workers[i], note_erase, NULL);
    bool walked = walk_page(&page, error);
    saved->condemned |= page.erased_saved > 0;
    saved->erases++;
    saved->erased_saved += page.erased_saved;

    /* An erase whose pages alternate with another's loses its tally, and then reads the file. */
    struct saved_tally *tally = &saved->tally;
    uint64_t hash = name_hash(walk->prefix, 0);
    if (before && before == tally->cursor && hash == tally->prefix_hash)
        page.saved += tally->entries;
    *tally =
        (struct saved_tally){.prefix_hash = hash, .cursor = walk->cursor, .entries = page.saved};

    bool has_seen_the_file = saved->loaded && tally->entries == saved->packets;
    bool has_enough = walk->most && walk->count == walk->most;
    if (has_enough || !walk->cursor)
        walk->cursor = saved->condemned || has_seen_the_file ? CURSOR_SYNCING : CURSOR_IN_FILE;
    return walked;
}

static enum disk_progress step_sync(struct disk *disk, void *ticket, struct error *error)
{
    return disk_sync(disk, ticket, error);
}

static bool sync_disk(struct router *router, struct cache_walk *walk, struct error *error)
{
    const char *path = router->config->cache.disk.path;
    if (path && !router->disk) {
        walk->cursor = 0;
        return fail_system(error, "%s could not be used at the start, and may hold it", path);
    }
    uint64_t ticket = walk->cursor - CURSOR_SYNCING;
    enum disk_progress progress =
        router->disk
            ? router_step_disk(router, step_sync, &ticket, clock_now() + walk->page_lasts, error)
            : DISK_DONE;
    walk->cursor = progress == DISK_WAITING ? CURSOR_SYNCING + ticket : 0;
    return progress != DISK_FAILED;
}

bool router_erase_cache(struct router *router, struct cache_walk *walk, struct error *error)
{
    if (router->saved.loading || router->saved.committing) {
        walk->cursor = walk->cursor ? walk->cursor : CURSOR_ON_DISK;
        clock_sleep(100 * MICROSECOND);
        return true;
    }
    bool in_tiers = !is_at(walk, CURSOR_IN_FILE) && !is_at(walk, CURSOR_SYNCING);
    if (in_tiers && !erase_in_tiers(router, walk, error))
        return fail_within(error, "the erase is not complete");
    if (is_at(walk, CURSOR_IN_FILE)) {
        uint64_t offset = walk->cursor - CURSOR_IN_FILE;
        bool more = saved_cache_search(router, walk->prefix, &offset);
        walk->cursor = more ? CURSOR_IN_FILE + offset : CURSOR_SYNCING;
    }
    bool settled = saved_cache_settle(router, error);
    if (is_at(walk, CURSOR_SYNCING))
        settled &= sync_disk(router, walk, error);
    if (settled || walk->cursor)
        return true;
    error_wrap(error, "the Data is erased from memory, but a crash would bring it back");
    error_append(error, "; fix that, and erase again");
    log_note("%s", error->text);
    return false;
}

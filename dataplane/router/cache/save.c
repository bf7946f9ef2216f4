/* Saves the cache while the router serves. Each worker copies its entries out a slice at a time,
 * and marks them as saved. If one of those is erased or replaced before the file is complete, the
 * file would bring it back, so the save starts again. */
#include <stdlib.h>
#include <sys/stat.h>

#include "common/clock.h"
#include "common/os/new_file.h"
#include "dataplane/router/cache/internal.h"
#include "dataplane/router/snapshot.h"

enum { SLICE = 256, SAVE_ATTEMPTS = 3 };

#define DISK_STEP_LASTS (5 * MILLISECOND)

struct cache_save {
    struct router *router;
    char path[PATH_MAX];
    struct new_file file;
    struct snapshot_writer writer;
    uint64_t now;
    struct saved_totals totals;
    uint64_t expected; /* packets, roughly */

    /* One worker's part in the next slice. */
    uint64_t steps; /* in eviction order; or, with a result of 0, the end of the ids */
    uint32_t id;
    bool only_placed;
    size_t count;
    struct copied {
        uint64_t fresh_until;
        uint16_t size;
    } copies[SLICE];
    uint8_t wires[SLICE * PACKET_SIZE_LIMIT], *end;
    char buffer[SNAPSHOT_BUFFER_SIZE];
};

static void copy_entry(struct cache_save *save, struct store *store, const struct stored *stored)
{
    store_mark_saved(store, stored);
    save->copies[save->count++] = (struct copied){stored->fresh_until, stored->size};
    save->end = mempcpy(save->end, stored->wire, stored->size);
}

static void copy_by_id(struct engine *engine, void *context)
{
    struct cache_save *save = context;
    struct store *store = engine_store(engine);
    bool any = !save->only_placed || store->placed_entries;
    for (save->steps = 0; any && save->steps < SLICE && save->id < store->highest_id;
         save->steps++) {
        const struct stored *stored = store_entry(store, ++save->id);
        if (stored && (stored->placed || !save->only_placed))
            copy_entry(save, store, stored);
    }
}

static void copy_in_order(struct engine *engine, void *context)
{
    struct cache_save *save = context;
    for (uint64_t step = 0; step < save->steps; step++) {
        const struct stored *stored = store_next_in_order(engine_store(engine));
        if (stored)
            copy_entry(save, engine_store(engine), stored);
    }
}

static void write_slice(struct cache_save *save, uint32_t worker,
                        void (*copy)(struct engine *engine, void *context))
{
    save->count = 0;
    save->end = save->wires;
    worker_call(save->router->workers[worker], copy, save);
    cache_task_show(save->router, "saving the cache",
                    MIN((double)save->totals.packets / (double)MAX(save->expected, 1), 1));
    long_job_leave();
    struct snapshot_entry entry = {.wire = save->wires};
    for (const struct copied *copied = save->copies; copied < save->copies + save->count;
         copied++) {
        entry.size = copied->size;
        entry.fresh_for = MAX(copied->fresh_until, save->now) - save->now;
        snapshot_add(&save->writer, &entry);
        entry.wire += entry.size;
        save->totals.packets++;
        save->totals.bytes += entry.size;
    }
    long_job_return();
}

static bool goes_on(const struct cache_save *save)
{
    return !ferror(save->file.out) && !save->router->cache_task.cancelled;
}

static void write_by_id(struct cache_save *save)
{
    for (uint32_t worker = 0; worker < save->router->plane.worker_count; worker++) {
        save->id = 0;
        do
            write_slice(save, worker, copy_by_id);
        while (save->steps && goes_on(save));
    }
}

static void freeze(struct engine *engine, void *evictable)
{
    *(uint64_t *)evictable = store_freeze(engine_store(engine));
}

/* In the order of eviction, the shards in turn, and what is placed or pinned last: a smaller cache
 * then keeps the best of each. Finding that order freezes the stores. */
static void write_in_order(struct cache_save *save)
{
    uint32_t workers = save->router->plane.worker_count;
    uint64_t left[WORKER_LIMIT], most = 0;
    for (uint32_t i = 0; i < workers; i++) {
        worker_call(save->router->workers[i], freeze, &left[i]);
        most = MAX(most, left[i]);
    }
    uint64_t stride = MIN(most / SLICE + 1, SLICE);
    while (most && goes_on(save)) {
        most -= MIN(stride, most);
        for (uint32_t i = 0; i < workers; i++) {
            save->steps = MAX(left[i], most) - most;
            left[i] -= save->steps;
            write_slice(save, i, copy_in_order);
        }
    }
    save->only_placed = true;
    write_by_id(save);
    save->only_placed = false;
}

static void forget_replacements(struct engine *engine, void *context)
{
    WRITE_ONCE(engine_store(engine)->saved_outdated, false);
}

/* The old file goes first if it is outdated, since a save that fails leaves it. */
static bool begin_file(struct cache_save *save, struct error *error)
{
    struct router *router = save->router;
    saved_cache_tick(router);
    router->saved.condemned |= router->saved.state == SAVED_OUTDATED;
    router->saved.loaded = false; /* the marks no longer tell what the file holds */
    for (uint32_t i = 0; i < router->plane.worker_count; i++)
        worker_call(router->workers[i], forget_replacements, NULL);
    router->saved.disk_replaced = router_disk_replaced(router);
    uint64_t wall = clock_wall();
    save->now = clock_now(); /* after the wall clock, so that no freshness is gained */
    save->totals = (struct saved_totals){0};
    save->expected = router_count(router).cache_entries;
    if (!new_file_open(&save->file, save->path, error))
        return false;
    fchmod(fileno(save->file.out), 0600); /* it shows what the router's users have asked for */
    setvbuf(save->file.out, save->buffer, _IOFBF, sizeof save->buffer);
    if (snapshot_begin(&save->writer, save->file.out, wall, error))
        return true;
    new_file_abandon(&save->file);
    return false;
}

static void abandon_file(struct cache_save *save)
{
    long_job_leave();
    snapshot_end(&save->writer);
    new_file_abandon(&save->file);
    long_job_return();
}

/* Erases wait meanwhile, since they could remove neither the old file nor the new. */
static bool commit_file(struct cache_save *save, struct error *error)
{
    struct saved_cache *saved = &save->router->saved;
    saved->committing = true;
    long_job_leave();
    snapshot_end(&save->writer);
    bool committed = new_file_commit(&save->file, error);
    long_job_return();
    saved->committing = false;
    if (committed) {
        saved->state = SAVED_CURRENT;
        saved->condemned = false;
    }
    return committed;
}

/* NULL when out of memory. */
static struct cache_save *create_save(struct router *router)
{
    struct cache_save *save = calloc(1, sizeof *save);
    if (save) {
        save->router = router;
        saved_cache_path(router, save->path);
    }
    return save;
}

static bool fail_save(struct error *error)
{
    error->kind = ERROR_SYSTEM;
    return fail_within(error, "the cache is not saved");
}

bool saved_cache_is_kept(const struct router *router)
{
    char path[PATH_MAX];
    return router->config->cache.warm_restart && saved_cache_path(router, path);
}

static bool save_running(struct cache_save *save, struct error *error)
{
    struct router *router = save->router;
    for (int attempt = 0; attempt < SAVE_ATTEMPTS && !router->cache_task.cancelled; attempt++) {
        struct saved_cache before = router->saved;
        uint64_t evictions = router_count(router).cache_evictions;
        if (!begin_file(save, error))
            return false;
        write_by_id(save);
        /* An erase does not see an entry that was copied and then evicted. */
        bool may_hold_erased = before.erased_saved != router->saved.erased_saved ||
                               (before.erases != router->saved.erases &&
                                evictions != router_count(router).cache_evictions);
        bool is_spoiled = may_hold_erased || saved_cache_is_outdated(router);
        if (!is_spoiled && !router->cache_task.cancelled)
            return commit_file(save, error);
        abandon_file(save);
    }
    if (router->cache_task.cancelled)
        return fail_system(error, "the router is stopping");
    return fail_system(error, "Data was erased or replaced during each of %d attempts",
                       SAVE_ATTEMPTS);
}

static enum disk_progress step_flush(struct disk *disk, void *flush, struct error *error)
{
    return disk_flush(disk, flush, error);
}

static bool flush_disk(struct router *router, struct error *error)
{
    struct disk_flush flush = {0};
    cache_task_show(router, "writing to the disk", 0);
    for (;;) {
        enum disk_progress progress =
            router_step_disk(router, step_flush, &flush, clock_now() + DISK_STEP_LASTS, error);
        if (progress != DISK_WAITING || !cache_task_wait(router, error))
            return progress == DISK_DONE;
    }
}

bool saved_cache_save(struct router *router, struct saved_totals *totals, struct error *error)
{
    *totals = (struct saved_totals){0};
    if (!saved_cache_is_kept(router) && !router->disk)
        return fail_input(error, router->config->router.state_dir
                                     ? "`cache.warm_restart` is off, so no start would load it"
                                     : "there is nowhere to save it; give `router.state_dir`");
    if (router->disk && !flush_disk(router, error))
        return fail_save(error);
    if (!saved_cache_is_kept(router))
        return true;
    uint64_t started = clock_now();
    struct cache_save *save = allocated(create_save(router), error);
    bool saved = save && save_running(save, error);
    if (saved) {
        *totals = save->totals;
        saved_cache_log("saved the cache in", save->path, save->totals, started);
    }
    free(save);
    return saved || fail_save(error);
}

/* The file is complete before the workers stop, unless Data in it was replaced meanwhile. */
static bool save_stopping(struct cache_save *save, struct error *error)
{
    struct router *router = save->router;
    if (!begin_file(save, error))
        return false;
    write_in_order(save);
    if (!saved_cache_is_outdated(router)) {
        if (!commit_file(save, error))
            return false;
    } else {
        abandon_file(save);
    }
    router_stop(router);
    if (!saved_cache_is_outdated(router) &&
        router_disk_replaced(router) == router->saved.disk_replaced)
        return true;
    if (!begin_file(save, error))
        return false;
    write_by_id(save);
    return commit_file(save, error);
}

bool saved_cache_save_and_stop(struct router *router, struct error *error)
{
    uint64_t started = clock_now();
    bool saved = true;
    router->cache_task.cancelled = false;
    if (saved_cache_is_kept(router) && !router->saved.is_unread) {
        struct cache_save *save = allocated(create_save(router), error);
        saved = save && save_stopping(save, error);
        if (saved)
            saved_cache_log("saved the cache in", save->path, save->totals, started);
        free(save);
    }
    router_stop(router);
    return saved || fail_save(error);
}

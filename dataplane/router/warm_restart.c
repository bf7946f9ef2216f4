#include "dataplane/router/warm_restart.h"

#include <errno.h>
#include <sys/stat.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/os/new_file.h"
#include "dataplane/router/internal.h"
#include "dataplane/router/snapshot.h"

#define FRESHNESS_LIMIT (UINT64_C(1) << 62) /* keeps sums in range */

enum { BUFFER_SIZE = 256 * KIB };

static struct store *store_of(const struct router *router, uint32_t worker)
{
    return engine_store(router->plane.engines[worker]);
}

static void log_cache(const struct router *router, const char *did, const char *path,
                      uint64_t started)
{
    uint64_t entries = 0, bytes = 0;
    for (uint32_t i = 0; i < router->plane.worker_count; i++) {
        entries += store_of(router, i)->entries;
        bytes += store_of(router, i)->bytes;
    }
    log_note("%s %s: %s packets, %s, in %s", did, path, format_count(entries).text,
             format_size(bytes).text,
             format_duration(round_up(clock_now() - started, MILLISECOND)).text);
}

struct loading {
    struct router *router;
    uint64_t now, packets;
};

static void restore(void *context, const struct snapshot_entry *entry)
{
    struct loading *loading = context;
    const struct plane *plane = &loading->router->plane;
    loading->packets++;
    if (!strategy_can_keep(
            tables_strategy(&plane->tables, entry->name, router_strategy(loading->router))))
        return;
    struct store_item item = {.wire = entry->wire,
                              .size = entry->size,
                              .name = entry->name,
                              .hash = name_hash(entry->name, plane->tables.options.seed),
                              .fresh_until = loading->now + MIN(entry->fresh_for, FRESHNESS_LIMIT),
                              .cost = 1};
    struct store *store = store_of(loading->router, hash_shard(item.hash, plane->worker_count));
    /* Files from release 0.1.0 can hold a name twice. The copy that lists prefixes is then the one
     * that may have been replaced. */
    if (entry->prefix_count && store_find(store, item.name, item.hash))
        return;
    const struct stored *stored = store_insert(store, &item);
    if (stored)
        store_mark_saved(store, stored);
}

static void empty_store(struct store *store)
{
    for (uint32_t id = 1; id <= store->highest_id; id++)
        if (store_entry(store, id))
            store_erase(store, store_entry(store, id));
}

/* Memory lands on the NUMA node of whoever touches it first, so this moves to a worker's core. */
static bool read_file(struct loading *loading, FILE *in, struct error *error)
{
    const struct list *cores = &loading->router->config->router.cores;
    cpu_set_t before, own = {0};
    sched_getaffinity(0, sizeof before, &before);
    if (cores->count) {
        CPU_SET(*(const uint64_t *)cores->items, &own);
        sched_setaffinity(0, sizeof own, &own);
    }
    char buffer[BUFFER_SIZE];
    setvbuf(in, buffer, _IOFBF, sizeof buffer);
    bool whole = snapshot_read(in, clock_wall(), restore, loading, error);
    fclose(in);
    sched_setaffinity(0, sizeof before, &before);
    return whole;
}

void warm_restart_load(struct router *router)
{
    char path[PATH_MAX];
    if (!saved_cache_path(router, path))
        return;
    /* What a router that was killed while saving left behind can be as large as the cache. */
    new_file_sweep(router->config->router.state_dir, SNAPSHOT_FILE);
    if (!router->config->cache.warm_restart)
        return;
    FILE *in = fopen(path, "rbe");
    if (!in && errno == ENOENT)
        return;
    struct error error;
    struct loading loading = {.router = router, .now = clock_now()};
    bool whole = in ? read_file(&loading, in, &error)
                    : fail_system(&error, "it cannot be opened: %s", strerror(errno));
    for (uint32_t i = 0; i < router->plane.worker_count; i++) {
        if (!whole)
            empty_store(store_of(router, i));
        store_of(router, i)->evictions = 0;
        store_of(router, i)->saved_outdated = false; /* the file itself may hold a name twice */
    }
    router->saved.loaded = whole;
    router->saved.packets = loading.packets;
    if (whole)
        log_cache(router, "warm start from", path, loading.now);
    else
        log_note("cold start: cannot use %s: %s", path, error.text);
}

static void write_entry(struct snapshot_writer *writer, const struct store *store, uint32_t id,
                        uint64_t now)
{
    const struct stored *stored = store_entry(store, id);
    struct snapshot_entry entry;
    entry.wire = stored->wire;
    entry.size = stored->size;
    entry.name = stored_name(stored);
    entry.fresh_for = MAX(stored->fresh_until, now) - now;
    entry.prefix_count = 0;
    snapshot_add(writer, &entry);
}

static uint64_t evictable(const struct store *store)
{
    return store->entries - store->placed_entries;
}

/* In the order of eviction, the shards in turn, and what the controller placed last: a smaller
 * cache then keeps the best of each. */
static void write_entries(struct snapshot_writer *writer, const struct router *router, uint64_t now)
{
    uint32_t workers = router->plane.worker_count;
    uint64_t most = 0;
    for (uint32_t i = 0; i < workers; i++)
        most = MAX(most, evictable(store_of(router, i)));
    for (uint64_t left = most; left && !ferror(writer->out); left--) {
        for (uint32_t i = 0; i < workers; i++) {
            struct store *store = store_of(router, i);
            if (evictable(store) >= left)
                write_entry(writer, store, store->policy->evict(store->order), now);
        }
    }
    for (uint32_t i = 0; i < workers; i++) {
        const struct store *store = store_of(router, i);
        for (uint32_t id = 1; store->placed_entries && id <= store->highest_id; id++)
            if (store_entry(store, id) && store_entry(store, id)->placed)
                write_entry(writer, store, id, now);
    }
}

static bool write_file(const struct router *router, const char *path, struct error *error)
{
    uint64_t wall = clock_wall(), now = clock_now(); /* in the order that gains no freshness */
    struct new_file file;
    struct snapshot_writer writer;
    char buffer[BUFFER_SIZE];
    if (!new_file_open(&file, path, error))
        return false;
    fchmod(fileno(file.out), 0600); /* it shows what the router's users have asked for */
    setvbuf(file.out, buffer, _IOFBF, sizeof buffer);
    if (!snapshot_begin(&writer, file.out, wall, error)) {
        new_file_abandon(&file);
        return false;
    }
    write_entries(&writer, router, now);
    snapshot_end(&writer);
    return new_file_commit(&file, error);
}

bool warm_restart_save(struct router *router, struct error *error)
{
    char path[PATH_MAX];
    if (!router->config->cache.warm_restart || !saved_cache_path(router, path))
        return true;
    saved_cache_tick(router); /* a save that fails leaves the old file */
    uint64_t started = clock_now();
    if (!write_file(router, path, error)) {
        error->kind = ERROR_SYSTEM;
        return fail_within(error, "the cache is not saved");
    }
    log_cache(router, "saved the cache in", path, started);
    return true;
}

#include "dataplane/router/saved_cache.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/os/folder.h"
#include "common/os/new_file.h"
#include "dataplane/router/internal.h"
#include "dataplane/router/snapshot.h"

#define BYTES_A_SEARCH (4 * MIB)
#define FRESHNESS_LIMIT (UINT64_C(1) << 62) /* keeps sums in range */

enum { BUFFER_SIZE = 256 * KIB };

/* False without a state folder. */
static bool saved_cache_path(const struct router *router, char path[PATH_MAX])
{
    const char *folder = router->config->router.state_dir;
    return folder && snprintf(path, PATH_MAX, "%s/" SNAPSHOT_FILE, folder) < PATH_MAX;
}

bool saved_cache_search(struct router *router, struct name prefix, uint64_t *offset)
{
    char path[PATH_MAX];
    if (!saved_cache_path(router, path))
        return false;
    FILE *in = fopen(path, "rbe");
    if (!in) {
        router->saved.condemned |= errno != ENOENT;
        return false;
    }
    char buffer[64 * KIB];
    setvbuf(in, buffer, _IOFBF, sizeof buffer);
    enum snapshot_finding finding = snapshot_search(in, prefix, offset, BYTES_A_SEARCH);
    fclose(in);
    router->saved.condemned |= finding == SNAPSHOT_MAY_HOLD;
    return finding == SNAPSHOT_UNFINISHED;
}

void saved_cache_close(struct saved_cache *saved)
{
    if (saved->closing)
        pthread_join(saved->closer, NULL);
    saved->closing = false;
}

static void *close_file(void *saved)
{
    close(((struct saved_cache *)saved)->fd);
    return NULL;
}

/* The last close of a removed file frees its blocks, which takes seconds for many gigabytes. */
static void close_in_background(struct saved_cache *saved, int fd)
{
    saved_cache_close(saved);
    saved->fd = fd;
    saved->closing = pthread_create(&saved->closer, NULL, close_file, saved) == 0;
    if (!saved->closing)
        close(fd);
}

static bool remove_file(struct router *router, const char *path, struct error *error)
{
    struct stat status;
    if (lstat(path, &status) != 0 && errno == ENOENT)
        return true; /* on a read-only disk, unlink would fail all the same */
    int fd = open(path, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    if (unlink(path) != 0) {
        error_set(error, ERROR_SYSTEM, "cannot remove %s: %s", path, strerror(errno));
        if (fd >= 0)
            close(fd);
        return false;
    }
    folder_sync(router->config->router.state_dir);
    if (fd >= 0)
        close_in_background(&router->saved, fd);
    return true;
}

bool saved_cache_settle(struct router *router, struct error *error)
{
    struct saved_cache *saved = &router->saved;
    char path[PATH_MAX];
    if (!saved->condemned || !saved_cache_path(router, path))
        return true;
    if (!remove_file(router, path, error))
        return false;
    saved->condemned = false;
    saved->state = SAVED_GONE;
    return true;
}

static bool is_outdated(const struct router *router)
{
    for (uint32_t i = 0; i < router->plane.worker_count; i++)
        if (READ_ONCE(router_shard(router, i)->saved_outdated))
            return true;
    return false;
}

void saved_cache_tick(struct router *router)
{
    struct saved_cache *saved = &router->saved;
    char path[PATH_MAX];
    if (saved->state == SAVED_GONE || !is_outdated(router) || !saved_cache_path(router, path))
        return;
    struct error error;
    if (remove_file(router, path, &error)) {
        log_note("removed %s, since Data in it has been replaced", path);
        saved->state = SAVED_GONE;
    } else if (saved->state == SAVED_CURRENT) {
        log_note("a crash would bring back Data that has been replaced: %s", error.text);
        saved->state = SAVED_OUTDATED;
    }
}

static void log_cache(const char *did, const char *path, const struct counters *held,
                      uint64_t started)
{
    log_note("%s %s: %s packets, %s, in %s", did, path, format_count(held->cache_entries).text,
             format_size(held->cache_bytes).text,
             format_duration(round_up(clock_now() - started, MILLISECOND)).text);
}

struct cache_load {
    struct router *router;
    uint64_t now, packets;
};

static void restore(void *context, const struct snapshot_entry *entry)
{
    struct cache_load *load = context;
    const struct plane *plane = &load->router->plane;
    load->packets++;
    if (!strategy_can_keep(router_strategy_for(load->router, entry->name).strategy))
        return;
    struct store_item item = {.wire = entry->wire,
                              .size = entry->size,
                              .name = entry->name,
                              .hash = name_hash(entry->name, plane->tables.options.seed),
                              .fresh_until = load->now + MIN(entry->fresh_for, FRESHNESS_LIMIT),
                              .cost = 1};
    struct store *store = router_shard(load->router, hash_shard(item.hash, plane->worker_count));
    /* Files from release 0.1.0 can hold a name twice. The copy that lists prefixes is then the one
     * that may have been replaced. */
    if (entry->prefix_count && store_find(store, item.name, item.hash))
        return;
    const struct stored *stored = store_insert(store, &item);
    if (stored)
        store_mark_saved(store, stored);
}

/* Memory lands on the NUMA node of whoever touches it first, so this moves to a worker's core. */
static bool read_file(struct cache_load *load, FILE *in, struct error *error)
{
    const struct list *cores = &load->router->config->router.cores;
    cpu_set_t before, own = {0};
    sched_getaffinity(0, sizeof before, &before);
    if (cores->count) {
        CPU_SET(*(const uint64_t *)cores->items, &own);
        sched_setaffinity(0, sizeof own, &own);
    }
    char buffer[BUFFER_SIZE];
    setvbuf(in, buffer, _IOFBF, sizeof buffer);
    bool whole = snapshot_read(in, clock_wall(), restore, load, error);
    fclose(in);
    sched_setaffinity(0, sizeof before, &before);
    return whole;
}

void saved_cache_load(struct router *router)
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
    struct cache_load load = {.router = router, .now = clock_now()};
    bool whole = in ? read_file(&load, in, &error)
                    : fail_system(&error, "it cannot be opened: %s", strerror(errno));
    for (uint32_t i = 0; i < router->plane.worker_count; i++) {
        if (!whole)
            store_erase_all(router_shard(router, i));
        store_end_loading(router_shard(router, i));
    }
    router->saved.loaded = whole;
    router->saved.packets = load.packets;
    struct counters held = router_count(router);
    if (whole)
        log_cache("warm start from", path, &held, load.now);
    else
        log_note("cold start: cannot use %s: %s", path, error.text);
}

static void write_entry(struct snapshot_writer *writer, const struct stored *stored, uint64_t now)
{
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
        most = MAX(most, evictable(router_shard(router, i)));
    for (uint64_t left = most; left && !ferror(writer->out); left--) {
        for (uint32_t i = 0; i < workers; i++) {
            struct store *store = router_shard(router, i);
            if (evictable(store) >= left)
                write_entry(writer, store_next_in_order(store), now);
        }
    }
    for (uint32_t i = 0; i < workers; i++) {
        const struct store *store = router_shard(router, i);
        for (uint32_t id = 1; store->placed_entries && id <= store->highest_id; id++)
            if (store_entry(store, id) && store_entry(store, id)->placed)
                write_entry(writer, store_entry(store, id), now);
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

bool saved_cache_save(struct router *router, struct error *error)
{
    char path[PATH_MAX];
    if (!router->config->cache.warm_restart || !saved_cache_path(router, path))
        return true;
    saved_cache_tick(router); /* a save that fails leaves the old file */
    uint64_t started = clock_now();
    struct counters held = router_count(router);
    if (!write_file(router, path, error)) {
        error->kind = ERROR_SYSTEM;
        return fail_within(error, "the cache is not saved");
    }
    log_cache("saved the cache in", path, &held, started);
    return true;
}

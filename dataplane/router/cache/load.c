/* Loads the saved cache. A snapshot's checksum comes last, and an entry is served as soon as it is
 * loaded, so the file is read twice: once to check it, and once to load it. */
#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/os/new_file.h"
#include "dataplane/router/cache/internal.h"
#include "dataplane/router/snapshot.h"

/* A file up to this size is loaded before the workers start, in some tens of milliseconds. */
#define SMALL_FILE (32 * MIB)
#define FRESHNESS_LIMIT (UINT64_C(1) << 62) /* keeps sums in range */

enum { BATCH_ENTRIES = 512, BATCH_BYTES = 512 * KIB, CHECKED_A_REPORT = 65536 };

struct cache_load {
    struct long_job job; /* first, so that the job is the load */
    struct router *router;
    char path[PATH_MAX];
    FILE *in;
    uint64_t size, started, now;
    uint64_t packets;
    struct regions arrivals;

    /* The entries that go to the workers next. */
    uint32_t worker;
    size_t count, used;
    struct restored {
        struct store_item item;
        enum restoring how;
    } batch[BATCH_ENTRIES];
    uint8_t wires[BATCH_BYTES];
    char buffer[SNAPSHOT_BUFFER_SIZE];
};

static void show_progress(struct cache_load *load, const char *doing)
{
    cache_task_show(load->router, doing, (double)ftello(load->in) / (double)MAX(load->size, 1));
}

static void check_entry(void *context, const struct snapshot_entry *entry)
{
    struct cache_load *load = context;
    if (++load->packets % CHECKED_A_REPORT)
        return;
    long_job_return();
    show_progress(load, "checking the saved cache");
    long_job_leave();
}

static void restore_share(struct engine *engine, void *context)
{
    const struct cache_load *load = context;
    for (const struct restored *entry = load->batch; entry < load->batch + load->count; entry++)
        if (hash_shard(entry->item.hash, load->router->plane.worker_count) == load->worker)
            engine_restore(engine, &entry->item, entry->how);
}

static void hand_over(struct cache_load *load)
{
    long_job_return();
    for (load->worker = 0; load->worker < load->router->plane.worker_count; load->worker++)
        worker_call(load->router->workers[load->worker], restore_share, load);
    show_progress(load, "loading the saved cache");
    long_job_leave();
    load->count = load->used = 0;
}

/* Files from release 0.1.0 can hold a name twice. The copy that lists prefixes is then the one that
 * may have been replaced. */
static void take_entry(void *context, const struct snapshot_entry *entry)
{
    struct cache_load *load = context;
    if (load->count == BATCH_ENTRIES || load->used + entry->size > BATCH_BYTES)
        hand_over(load);
    const uint8_t *wire = memcpy(load->wires + load->used, entry->wire, entry->size);
    load->used += entry->size;
    load->batch[load->count++] = (struct restored){
        .item = {.wire = wire,
                 .size = entry->size,
                 .name = {wire + (entry->name.bytes - entry->wire), entry->name.size},
                 .hash = name_hash(entry->name, router_hash_seed(load->router)),
                 .fresh_until = load->now + MIN(entry->fresh_for, FRESHNESS_LIMIT),
                 .cost = 1},
        .how = entry->prefix_count ? RESTORE_IF_ABSENT : RESTORE_OVER_RESTORED};
}

static void end_restoring(struct engine *engine, void *context)
{
    engine_end_restoring(engine);
}

static void read_file(struct long_job *job)
{
    struct cache_load *load = (struct cache_load *)job;
    struct router *router = load->router;
    struct error error;
    router->saved.is_unread = false;
    long_job_leave();
    bool checked = snapshot_read(load->in, clock_wall(), check_entry, load, &error), whole = false;
    if (checked) {
        rewind(load->in);
        load->now = clock_now(); /* before the wall clock, so that no freshness is gained */
        whole = snapshot_read(load->in, clock_wall(), take_entry, load, &error);
        hand_over(load);
    }
    long_job_return();
    router->saved.loaded = whole;
    router->saved.packets = load->packets;
    struct counters held = router_count(router);
    if (whole)
        saved_cache_log("warm start from", load->path,
                        (struct saved_totals){held.cache_entries, held.cache_bytes}, load->started);
    else
        log_note("%s: cannot use %s: %s", checked ? "the warm start has ended" : "cold start",
                 load->path, error.text);
}

static void end_load(struct long_job *job)
{
    struct cache_load *load = (struct cache_load *)job;
    struct router *router = load->router;
    for (uint32_t i = 0; i < router->plane.worker_count; i++)
        worker_call(router->workers[i], end_restoring, NULL);
    router->saved.loading = NULL;
    cache_task_show(router, NULL, 0);
    regions_release(&load->arrivals);
    fclose(load->in);
    free(load);
}

/* Memory lands on the NUMA node of whoever touches it first, so this moves to a worker's core. */
static void load_now(struct cache_load *load)
{
    const struct list *cores = &load->router->config->router.cores;
    cpu_set_t before, own = {0};
    sched_getaffinity(0, sizeof before, &before);
    if (cores->count) {
        CPU_SET(*(const uint64_t *)cores->items, &own);
        sched_setaffinity(0, sizeof own, &own);
    }
    read_file(&load->job);
    end_load(&load->job);
    sched_setaffinity(0, sizeof before, &before);
}

static bool watch_arrivals(struct cache_load *load)
{
    struct plane *plane = &load->router->plane;
    for (uint32_t i = 0; i < plane->worker_count; i++) {
        uint64_t *arrivals = regions_reserve(&load->arrivals, engine_arrivals_size());
        if (!arrivals)
            return false;
        engine_begin_restoring(plane->engines[i], arrivals);
    }
    return true;
}

void saved_cache_open(struct router *router)
{
    char path[PATH_MAX];
    if (!saved_cache_path(router, path))
        return;
    /* What a router that was killed while saving left behind can be as large as the cache. */
    new_file_sweep(router->config->router.state_dir, SNAPSHOT_FILE);
    if (!router->config->cache.warm_restart)
        return;
    struct stat status;
    FILE *in = fopen(path, "rbe");
    struct cache_load *load =
        in && fstat(fileno(in), &status) == 0 ? calloc(1, sizeof *load) : NULL;
    if (!load) {
        if (errno != ENOENT)
            log_note("cold start: cannot use %s: it cannot be opened: %s", path, strerror(errno));
        if (in)
            fclose(in);
        return;
    }
    load->job = (struct long_job){.run = read_file, .end = end_load};
    load->router = router;
    load->in = in;
    load->size = (uint64_t)status.st_size;
    load->started = clock_now();
    load->arrivals.source = &memory_lazy;
    memcpy(load->path, path, sizeof path);
    setvbuf(in, load->buffer, _IOFBF, sizeof load->buffer);
    if (load->size <= SMALL_FILE || !watch_arrivals(load)) {
        load_now(load);
        return;
    }
    router->saved.loading = &load->job;
    router->saved.is_unread = true;
    cache_task_show(router, "checking the saved cache", 0);
    log_note("loading %s, %s, behind the traffic", path, format_size(load->size).text);
}

void saved_cache_load(struct router *router, struct long_jobs *jobs)
{
    if (router->saved.loading)
        long_jobs_add(jobs, router->saved.loading);
}

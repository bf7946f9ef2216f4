/* Gives a router its disk, and carries commands to the disk's thread. */
#include "common/clock.h"
#include "common/log.h"
#include "dataplane/router/cache/internal.h"

#define DISK_STEP_PAUSE (100 * MICROSECOND)
#define TASK_PAUSE MILLISECOND

/* A small disk is loaded within this time, and then a router that says it is ready has all of its
 * cache. The workers forward meanwhile. */
#define FIRST_LOADING (200 * MILLISECOND)

bool router_create_disk(struct router *router, struct error *error)
{
    const struct disk_settings *settings = &router->config->cache.disk;
    bool is_faulty = false;
    if (settings->path)
        router->disk = disk_thread_create(&router->plane, settings, &is_faulty, error);
    if (is_faulty)
        log_note("%s; going on without the disk", error->text);
    return router->disk || !settings->path || is_faulty;
}

bool router_start_disk(struct router *router, struct error *error)
{
    if (!router->disk)
        return true;
    if (!disk_thread_start(router->disk, router->config->router.cores, error))
        return false;
    for (uint64_t end = clock_now() + FIRST_LOADING;
         disk_health(disk_thread_disk(router->disk)) == DISK_LOADING && clock_now() < end;)
        clock_sleep(MILLISECOND);
    return true;
}

const struct disk_thread *router_disk(const struct router *router)
{
    return router->disk;
}

uint64_t router_disk_replaced(const struct router *router)
{
    return router->disk ? disk_count(disk_thread_disk(router->disk)).replaced : 0;
}

struct disk_step {
    disk_step_fn *step;
    void *context;
    struct error *error;
    enum disk_progress progress;
};

static void take_step(struct disk *disk, void *context)
{
    struct disk_step *call = context;
    call->progress = call->step(disk, call->context, call->error);
}

/* Loading takes far longer than a page, so it is not waited for. */
enum disk_progress router_step_disk(struct router *router, disk_step_fn *step, void *context,
                                    uint64_t until, struct error *error)
{
    struct disk_step call = {.step = step, .context = context, .error = error};
    for (;;) {
        disk_thread_call(router->disk, take_step, &call);
        if (call.progress != DISK_WAITING)
            return call.progress;
        bool is_loading = disk_health(disk_thread_disk(router->disk)) == DISK_LOADING;
        clock_sleep(is_loading ? TASK_PAUSE : DISK_STEP_PAUSE);
        if (is_loading || clock_now() > until)
            return DISK_WAITING;
    }
}

bool cache_task_wait(struct router *router, struct error *error)
{
    long_job_leave();
    clock_sleep(TASK_PAUSE);
    long_job_return();
    return !router->cache_task.cancelled || fail_system(error, "the router is stopping");
}

struct cache_task *router_cache_task(struct router *router)
{
    return &router->cache_task;
}

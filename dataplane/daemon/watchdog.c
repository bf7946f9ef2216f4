#include "dataplane/daemon/watchdog.h"

#include "common/clock.h"
#include "common/log.h"
#include "common/os/supervisor.h"

static void beat(int fd, short what, void *context)
{
    struct watchdog *watchdog = context;
    uint32_t workers = router_worker_count(watchdog->router);
    bool stuck = false, tells = watchdog->missed == 1;
    for (uint32_t thread = 0; thread <= workers; thread++) {
        if (router_thread_has_passed(watchdog->router, thread, watchdog->mark))
            continue;
        stuck = true;
        if (tells && thread < workers)
            log_note("worker %u is stuck; the watchdog is no longer fed", thread);
        else if (tells)
            log_note("the socket thread is stuck; the watchdog is no longer fed");
    }
    if (stuck) {
        watchdog->missed++;
        return;
    }
    supervisor_alive();
    watchdog->mark = router_mark_threads(watchdog->router);
    watchdog->missed = 0;
}

bool watchdog_start(struct watchdog *watchdog, struct router *router, struct event_base *base,
                    struct error *error)
{
    uint64_t period = supervisor_heartbeat();
    if (!period)
        return true;
    *watchdog = (struct watchdog){.router = router,
                                  .timer = event_new(base, -1, EV_PERSIST, beat, watchdog),
                                  .mark = router_mark_threads(router)};
    struct timeval interval = clock_timeval(period);
    return (watchdog->timer && event_add(watchdog->timer, &interval) == 0) || fail_memory(error);
}

void watchdog_stop(struct watchdog *watchdog)
{
    if (watchdog->timer)
        event_free(watchdog->timer);
    watchdog->timer = NULL;
}

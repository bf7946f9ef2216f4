#include "dataplane/daemon/watchdog.h"

#include "common/clock.h"
#include "common/log.h"
#include "common/os/supervisor.h"

static void name_stuck_threads(const struct watchdog *watchdog)
{
    const struct plane *plane = watchdog->plane;
    for (uint32_t reader = 0; reader <= plane->worker_count; reader++) {
        uint64_t seen = READ_ONCE(plane->rcu->qsbr_cnt[reader].cnt); /* 0 while it sleeps */
        if (!seen || seen >= watchdog->token)
            continue;
        if (reader < plane->worker_count)
            log_note("worker %u is stuck; the watchdog is no longer fed", reader);
        else
            log_note("the socket thread is stuck; the watchdog is no longer fed");
    }
}

static void beat(int fd, short what, void *context)
{
    struct watchdog *watchdog = context;
    if (rte_rcu_qsbr_check(watchdog->plane->rcu, watchdog->token, false)) {
        supervisor_alive();
        watchdog->token = rte_rcu_qsbr_start(watchdog->plane->rcu);
        watchdog->missed = 0;
    } else if (++watchdog->missed == 2) {
        name_stuck_threads(watchdog);
    }
}

bool watchdog_start(struct watchdog *watchdog, struct plane *plane, struct event_base *base,
                    struct error *error)
{
    uint64_t period = supervisor_heartbeat();
    if (!period)
        return true;
    *watchdog = (struct watchdog){plane, event_new(base, -1, EV_PERSIST, beat, watchdog),
                                  rte_rcu_qsbr_start(plane->rcu), 0};
    struct timeval interval = clock_timeval(period);
    return (watchdog->timer && event_add(watchdog->timer, &interval) == 0) || fail_memory(error);
}

void watchdog_stop(struct watchdog *watchdog)
{
    if (watchdog->timer)
        event_free(watchdog->timer);
    watchdog->timer = NULL;
}

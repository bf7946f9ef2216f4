/* Feeds systemd's watchdog for as long as the control thread and every packet thread go round their
 * loops. It reads the RCU state, so those threads do no extra work. For the control thread. */
#pragma once

#include <event2/event.h>

#include "dataplane/router/router.h"

/* A zeroed one is stopped. It must not move once started. */
struct watchdog {
    struct router *router;
    struct event *timer;
    uint64_t mark; /* that the threads must pass before the next beat */
    unsigned missed;
};

/* Does nothing where there is no watchdog. */
bool watchdog_start(struct watchdog *watchdog, struct router *router, struct event_base *base,
                    struct error *error);
void watchdog_stop(struct watchdog *watchdog);

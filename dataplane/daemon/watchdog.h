/* Feeds systemd's watchdog for as long as the control thread and every packet thread go round their
 * loops. It reads the RCU state, so those threads do no extra work. For the control thread. */
#pragma once

#include <event2/event.h>

#include "dataplane/worker/plane.h"

/* A zeroed one is stopped. It must not move once started. */
struct watchdog {
    struct plane *plane;
    struct event *timer;
    uint64_t token; /* of the grace period that the threads must pass before the next beat */
    unsigned missed;
};

/* Does nothing where there is no watchdog. */
bool watchdog_start(struct watchdog *watchdog, struct plane *plane, struct event_base *base,
                    struct error *error);
void watchdog_stop(struct watchdog *watchdog);

/* What a daemon tells systemd. Started in any other way, these do nothing. */
#pragma once

#include "common/base.h"

/* It has started, or has finished a reload. `status` is shown by `systemctl status`. */
void supervisor_ready(const char *status);
void supervisor_reloading(void);
void supervisor_stopping(void);

/* How often to call supervisor_alive: a quarter of the watchdog's time, or 0 without a watchdog. */
uint64_t supervisor_heartbeat(void);
void supervisor_alive(void);

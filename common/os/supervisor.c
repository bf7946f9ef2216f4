#include "common/os/supervisor.h"

#include <inttypes.h>

#include <systemd/sd-daemon.h>

#include "common/clock.h"
#include "common/text/text.h"

void supervisor_ready(const char *status)
{
    char line[512]; /* a line end in it would start another assignment */
    text_escape(line, sizeof line, status);
    sd_notifyf(0, "READY=1\nSTATUS=%s", line);
}

void supervisor_reloading(void)
{
    sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%" PRIu64, clock_now() / MICROSECOND);
}

void supervisor_stopping(void)
{
    sd_notify(0, "STOPPING=1");
}

uint64_t supervisor_heartbeat(void)
{
    uint64_t microseconds;
    return sd_watchdog_enabled(0, &microseconds) > 0 ? microseconds * MICROSECOND / 4 : 0;
}

void supervisor_alive(void)
{
    if (supervisor_heartbeat())
        sd_notify(0, "WATCHDOG=1");
}

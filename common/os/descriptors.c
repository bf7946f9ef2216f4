#include "common/os/descriptors.h"

#include <errno.h>
#include <string.h>
#include <sys/resource.h>

#include "common/clock.h"
#include "common/log.h"

#define LOG_INTERVAL (60 * SECOND)

enum { RESERVE = 512 };

static uint64_t pauses, next_log;

void descriptors_raise_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return;
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
}

/* Read each time, since `prlimit` can change it. */
uint32_t descriptors_limit(void)
{
    struct rlimit limit = {0};
    getrlimit(RLIMIT_NOFILE, &limit);
    return (uint32_t)MIN(limit.rlim_cur, INT32_MAX);
}

static uint32_t reserve_of(uint32_t limit)
{
    return MIN(RESERVE, limit / 2);
}

uint32_t descriptors_for_clients(void)
{
    uint32_t limit = descriptors_limit();
    return limit - reserve_of(limit);
}

bool descriptors_can_spare(int fd)
{
    uint32_t limit = descriptors_limit();
    return (uint32_t)fd < limit - reserve_of(limit) + reserve_of(limit) / 16;
}

bool descriptors_accept_must_pause(int cause)
{
    if (cause == EAGAIN || cause == EINTR || cause == ECONNABORTED)
        return false;
    __atomic_fetch_add(&pauses, 1, __ATOMIC_RELAXED);
    uint64_t now = clock_now();
    if (now >= READ_ONCE(next_log)) {
        WRITE_ONCE(next_log, now + LOG_INTERVAL);
        log_note("cannot accept connections for now: %s; the limit on open files is %u",
                 strerror(cause), descriptors_limit());
    }
    return true;
}

uint64_t descriptors_accept_pauses(void)
{
    return READ_ONCE(pauses);
}

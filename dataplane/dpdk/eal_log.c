#include "dataplane/dpdk/eal_log.h"

#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include <rte_log.h>

#include "common/log.h"

/* DPDK's log is one for the process, and so is this. */
static struct {
    pthread_mutex_t lock;
    char recent[768];
    char last[256];
    bool failed_dma;
} state = {.lock = PTHREAD_MUTEX_INITIALIZER};

/* The last lines are nearest to a failure, so the first give way. */
static void remember(const char *line)
{
    size_t used = strlen(state.recent), room = sizeof state.recent - strlen(line) - strlen("; ");
    const char *kept = state.recent;
    while (kept && strlen(kept) >= room) {
        kept = strstr(kept, "; ");
        kept = kept ? kept + strlen("; ") : NULL;
    }
    used = kept ? used - (size_t)(kept - state.recent) : 0;
    if (kept)
        memmove(state.recent, kept, used);
    snprintf(state.recent + used, sizeof state.recent - used, "%s%s", used ? "; " : "", line);
}

static void take_line(const char *text, int length)
{
    char line[sizeof state.last];
    snprintf(line, sizeof line, "%.*s", length, text);
    bool failed_dma = strstr(line, "set up DMA remapping") || strstr(line, "DMA remapping failed");
    bool repeated = strcmp(line, state.last) == 0;
    state.failed_dma |= failed_dma;
    memcpy(state.last, line, sizeof line);
    /* That failure comes once for each page, which can be thousands of times. */
    if (!repeated || !failed_dma)
        log_note("DPDK: %.*s", length, text);
    if (!repeated || !*state.recent)
        remember(line);
}

static ssize_t take_text(void *cookie, const char *text, size_t size)
{
    pthread_mutex_lock(&state.lock);
    for (const char *line = text, *end = text + size; line < end;) {
        const char *feed = memchr(line, '\n', (size_t)(end - line));
        int length = (int)((feed ? feed : end) - line);
        if (length)
            take_line(line, length);
        line += length + (feed != NULL);
    }
    pthread_mutex_unlock(&state.lock);
    return (ssize_t)size;
}

void eal_take_log(void)
{
    FILE *log = fopencookie(NULL, "w", (cookie_io_functions_t){.write = take_text});
    if (log)
        rte_openlog_stream(log);
}

bool eal_explain(struct error *error)
{
    pthread_mutex_lock(&state.lock);
    if (*state.recent)
        error_append(error, " (DPDK said: %s)", state.recent);
    pthread_mutex_unlock(&state.lock);
    eal_clear_log();
    return false;
}

void eal_clear_log(void)
{
    pthread_mutex_lock(&state.lock);
    state.recent[0] = '\0';
    pthread_mutex_unlock(&state.lock);
}

bool eal_log_has_failed_dma(void)
{
    pthread_mutex_lock(&state.lock);
    bool failed = state.failed_dma;
    pthread_mutex_unlock(&state.lock);
    return failed;
}

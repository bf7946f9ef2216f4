#include "benches/sim/progress.h"

#include <stdio.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/units.h"

static uint64_t pause_of(const struct progress *progress)
{
    return progress->on_terminal ? SECOND / 5 : 10 * SECOND;
}

struct progress progress_start(size_t runs, uint64_t requests_a_run)
{
    struct progress progress = {runs, 0, requests_a_run, clock_now(),
                                .on_terminal = isatty(STDERR_FILENO)};
    progress.next_line = progress.started + pause_of(&progress);
    return progress;
}

void progress_show(struct progress *progress, uint64_t requests)
{
    uint64_t now = clock_now();
    if (now < progress->next_line)
        return;
    progress->next_line = now + pause_of(progress);
    double part =
        progress->requests_a_run ? (double)requests / (double)progress->requests_a_run : 0;
    double done = ((double)progress->runs_done + part) / (double)progress->runs;
    char line[128];
    if (done > 0) {
        double left = (double)(now - progress->started) / SECOND * (1 - done) / done;
        uint64_t seconds = (uint64_t)MIN(left, 1e9) + 1;
        snprintf(line, sizeof line, "%zu of %zu runs done, %.0f%%, about %s left",
                 progress->runs_done, progress->runs, 100 * done,
                 format_duration(seconds * SECOND).text);
    } else {
        snprintf(line, sizeof line, "%s requests", format_count(requests).text);
    }
    if (progress->on_terminal)
        fprintf(stderr, "\r%s\033[K", line);
    else
        log_note("%s", line);
    progress->shown = true;
}

void progress_end(struct progress *progress)
{
    if (progress->on_terminal && progress->shown)
        fputs("\r\033[K", stderr);
}

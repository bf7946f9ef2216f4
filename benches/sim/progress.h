/* A sweep's progress on stderr: one changing line on a terminal, else a line now and then. */
#pragma once

#include "common/base.h"

struct progress {
    size_t runs, runs_done;
    uint64_t requests_a_run; /* 0 where unknown */
    uint64_t started, next_line;
    bool on_terminal, shown;
};

struct progress progress_start(size_t runs, uint64_t requests_a_run);

/* `requests` are those of the runs still under way. Call it as often as you like. */
void progress_show(struct progress *progress, uint64_t requests);

void progress_end(struct progress *progress);

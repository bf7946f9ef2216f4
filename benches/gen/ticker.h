/* Live progress on stderr: one changing line on a terminal, else a line a second. */
#pragma once

#include "common/base.h"

struct ticker {
    uint64_t next; /* when the next line is due */
    bool on_terminal, shown;
};

struct ticker ticker_start(uint64_t now);

/* Whether to call ticker_show now. */
bool ticker_is_due(struct ticker *ticker, uint64_t now);

void ticker_show(struct ticker *ticker, const char *format, ...) PRINTF_LIKE(2);

/* Clears the terminal's line. */
void ticker_end(struct ticker *ticker);

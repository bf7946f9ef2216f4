#include "benches/gen/ticker.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "common/log.h"

struct ticker ticker_start(uint64_t now)
{
    struct ticker ticker = {.on_terminal = isatty(STDERR_FILENO)};
    ticker_is_due(&ticker, now);
    return ticker;
}

bool ticker_is_due(struct ticker *ticker, uint64_t now)
{
    if (now < ticker->next)
        return false;
    ticker->next = now + (ticker->on_terminal ? SECOND / 4 : SECOND);
    return true;
}

void ticker_show(struct ticker *ticker, const char *format, ...)
{
    char line[160];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    /* A line that wraps could not be overwritten. */
    if (ticker->on_terminal)
        fprintf(stderr, "\r%.79s\033[K", line);
    else
        log_note("%s", line);
    ticker->shown = true;
}

void ticker_end(struct ticker *ticker)
{
    if (ticker->on_terminal && ticker->shown)
        fputs("\r\033[K", stderr);
    ticker->shown = false;
}

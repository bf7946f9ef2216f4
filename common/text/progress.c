#include "common/text/progress.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/text/text.h"
#include "common/text/units.h"

enum { LINE_ROOM = 200, BAR_WIDTH = 20, USUAL_COLUMNS = 80 };

struct progress progress_start(uint64_t log_pause)
{
    bool on_terminal = isatty(STDERR_FILENO);
    uint64_t now = clock_now(), pause = on_terminal ? SECOND / 4 : log_pause;
    return (struct progress){now, pause, now + pause, .on_terminal = on_terminal};
}

bool progress_is_due(struct progress *progress, uint64_t now)
{
    if (now < progress->next)
        return false;
    progress->next = now + progress->pause;
    return true;
}

static size_t terminal_columns(void)
{
    struct winsize size;
    return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col
                                                                       : USUAL_COLUMNS;
}

void progress_line(struct progress *progress, const char *format, ...)
{
    char line[LINE_ROOM], escaped[LINE_ROOM];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    progress->shown = true;
    if (!progress->on_terminal) {
        log_note("%s", line);
        return;
    }
    /* A line that wraps could not be overwritten. */
    text_escape(escaped, sizeof escaped, line);
    fprintf(stderr, "\r%.*s\033[K", (int)terminal_columns() - 1, escaped);
}

void progress_bar(struct progress *progress, double done, const char *format, ...)
{
    char text[LINE_ROOM], bar[BAR_WIDTH + 4] = "[                    ] ", left[64] = "";
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    done = fmin(fmax(done, 0), 1);
    if (progress->on_terminal)
        memset(bar + 1, '#', (size_t)(done * BAR_WIDTH));
    else
        *bar = '\0';
    if (done > 0) {
        double seconds = (double)(clock_now() - progress->started) / SECOND * (1 - done) / done;
        snprintf(left, sizeof left, ", about %s left",
                 format_duration(((uint64_t)fmin(seconds, 1e9) + 1) * SECOND).text);
    }
    progress_line(progress, "%s%s, %.0f%%%s", bar, text, 100 * done, left);
}

void progress_end(struct progress *progress)
{
    if (progress->on_terminal && progress->shown)
        fputs("\r\033[K", stderr);
    progress->shown = false;
}

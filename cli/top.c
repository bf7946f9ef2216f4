#include <poll.h>
#include <sys/ioctl.h>
#include <termios.h>

#include "cli/remote.h"
#include "common/clock.h"
#include "common/os/interrupt.h"
#include "control/client/rates.h"
#include "control/client/top_screen.h"

struct options {
    struct remote_options remote;
    uint64_t interval, count, faces;
};

static const struct field fields[] = {
    {"interval", FIELD_DURATION, offsetof(struct options, interval), "between screens", "1s",
     .least = 10 * MILLISECOND, .most = 300 * SECOND},
    {"count", FIELD_COUNT, offsetof(struct options, count),
     "screens to show; else until q or Ctrl-C. --json gives one", .least = 1, .letter = 'n'},
    {"faces", FIELD_COUNT, offsetof(struct options, faces), "the busiest faces to show",
     .fallback = "20"},
    REMOTE_FLAGS,
    {0},
};

/* Paints over the last screen, cut to the terminal's size, so that nothing scrolls or flickers. */
static bool repaint(json_t *rates, size_t faces, struct error *error)
{
    char *text = NULL;
    size_t size;
    FILE *screen = allocated(open_memstream(&text, &size), error);
    bool printed = screen && top_print(rates, faces, screen, error);
    printed = screen && (fclose(screen) == 0 || fail_memory(error)) && printed;
    struct winsize window = {0};
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &window);
    char *rest = printed ? text : NULL;
    fputs("\033[H\033[?7l", stdout); /* home, and no wrapping */
    for (int row = 1; rest && *rest && row != window.ws_row; row++)
        printf("%s\033[K\n", strsep(&rest, "\n"));
    fputs("\033[?7h\033[J", stdout);
    free(text);
    return printed;
}

/* False when the user ends it. `keys` is the terminal, or -1. */
static bool wait_until(uint64_t deadline, int keys)
{
    for (uint64_t now; !interrupted() && (now = clock_now()) < deadline;) {
        struct timespec left = clock_timespec(deadline - now);
        char key;
        if (ppoll(&(struct pollfd){keys, POLLIN, 0}, 1, &left, NULL) > 0 &&
            (read(keys, &key, 1) != 1 || key == 'q'))
            return false;
    }
    return !interrupted();
}

static bool show(struct invocation *call, const struct options *options, json_t *rates, bool first)
{
    if (!rates || options->remote.json)
        return command_print_json(call, rates);
    bool shown =
        isatty(STDOUT_FILENO) && options->count != 1
            ? repaint(rates, options->faces, call->error)
            : (first || putchar('\n')) && top_print(rates, options->faces, stdout, call->error);
    json_decref(rates);
    fflush(stdout);
    return shown;
}

static bool watch(struct invocation *call, const struct options *options, struct client *client,
                  int keys)
{
    json_t *earlier = rates_read(client, call->error);
    bool good = earlier;
    for (uint64_t shown = 0; good && (!options->count || shown < options->count); shown++) {
        /* The one document of --json is due even when its interval is cut short. */
        if (ferror(stdout) ||
            (!wait_until(clock_now() + options->interval, keys) && !options->remote.json))
            break;
        json_t *later = rates_read(client, call->error);
        good = later && show(call, options, rates_between(earlier, later), !shown);
        json_decref(earlier);
        earlier = later;
    }
    json_decref(earlier);
    return good;
}

static bool run(struct invocation *call)
{
    struct options options;
    memset(&options, 0, sizeof options);
    if (!command_bind(call, &options))
        return false;
    if (options.remote.json && options.count > 1)
        return fail_input(call->error, "--json prints one interval; leave out --count");
    options.count = options.remote.json ? 1 : options.count;
    struct client *client = client_connect(options.remote.socket, call->error);
    if (!client)
        return false;

    interrupt_catch();
    struct termios before, by_key;
    bool has_keys = isatty(STDOUT_FILENO) && tcgetpgrp(STDIN_FILENO) == getpgrp() &&
                    tcgetattr(STDIN_FILENO, &before) == 0;
    if (has_keys) {
        by_key = before;
        by_key.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
        tcsetattr(STDIN_FILENO, TCSANOW, &by_key);
    }
    bool done = watch(call, &options, client, has_keys ? STDIN_FILENO : -1);
    if (has_keys)
        tcsetattr(STDIN_FILENO, TCSANOW, &before);
    client_close(client);
    return done;
}

const struct command top_command = {
    {"cairn top",
     "Shows a router's rates, hit ratio, drops and worker load as they change.\n"
     "A worker's load is its time spent on packets; its CPU includes polling.",
     fields, "cairn top --interval 2s"},
    .run = run};

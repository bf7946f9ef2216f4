#include "control/client/capture.h"

#include <errno.h>
#include <signal.h>
#include <unistd.h>

#include "cli/remote.h"
#include "common/log.h"
#include "common/os/interrupt.h"

struct options {
    struct remote_options remote;
    const char *output;
    uint64_t duration;
};

static const struct field fields[] = {
    CAPTURE_FIELDS(true),
    {"output", FIELD_TEXT, offsetof(struct options, output), "the file to write; - is stdout",
     .required = true, .value_name = "FILE", .letter = 'o'},
    {"duration", FIELD_DURATION, offsetof(struct options, duration),
     "stop after this; else at Ctrl-C", .least = MILLISECOND, .most = 365 * 86400.0 * SECOND},
    REMOTE_FLAGS,
    {0},
};

static bool report(struct invocation *call, const struct options *options,
                   const struct capture_totals *totals)
{
    if (totals->lost)
        log_note("%s more came too fast to be kept; --snap-length makes room for more",
                 format_count(totals->lost).text);
    if (options->remote.json)
        return command_print_json(
            call, json_pack("{sI sI sI}", "frames", (json_int_t)totals->frames, "lost",
                            (json_int_t)totals->lost, "bytes", (json_int_t)totals->bytes));
    log_note("wrote %s frames, %s", format_count(totals->frames).text,
             format_size(totals->bytes).text);
    return true;
}

/* The file is opened only once the router has agreed, so that a slip spoils no earlier capture. */
static bool record(struct invocation *call, const struct options *options, struct client *client,
                   json_t *started)
{
    FILE *out = strcmp(options->output, "-") ? fopen(options->output, "we") : stdout;
    if (!out) {
        error_set(call->error, ERROR_INPUT, "cannot write %s: %s", options->output,
                  strerror(errno));
        json_object_del(started, "pcapng");
        json_decref(client_call(client, "capture.stop", started, &(struct error){0}));
        return false;
    }
    log_note("capturing; Ctrl-C stops");
    struct capture_totals totals;
    bool done = capture_follow(client, started, options->duration, out, &totals, call->error);
    if (out != stdout && fclose(out) != 0 && done)
        return fail_system(call->error, "cannot write %s: %s", options->output, strerror(errno));
    return done && report(call, options, &totals);
}

static bool run(struct invocation *call)
{
    struct options options = {0};
    if (!command_bind(call, &options))
        return false;
    if (!strcmp(options.output, "-") && (options.remote.json || isatty(STDOUT_FILENO)))
        return fail_input(call->error, "--output - is for a pipe, as into `wireshark -k -i -`, and "
                                       "leaves no room for --json");
    signal(SIGPIPE, SIG_IGN);
    interrupt_catch();
    json_t *arguments = remote_arguments(call);
    struct client *client = arguments ? client_connect(options.remote.socket, call->error) : NULL;
    json_t *started = client ? client_call(client, "capture.start", arguments, call->error) : NULL;
    bool done = started && record(call, &options, client, started);
    json_decref(started);
    json_decref(arguments);
    client_close(client);
    return done;
}

const struct command capture_command = {
    {"cairn capture", "Writes the packets of a face, or of all, to a pcapng file for Wireshark.",
     fields, "cairn capture east --output east.pcapng --count 1000"},
    .run = run};

#include "cli/gen.h"
#include "common/log.h"
#include "common/os/interrupt.h"
#include "common/text/units.h"
#include "tools/files/serve.h"
#include "tools/gen/summary.h"

struct options {
    struct serve_options serve;
    struct tester_options tester;
    struct roaming_options mobile;
    bool json;
};

static const struct field fields[] = {
    {"file", FIELD_PATH, offsetof(struct options, serve.path), "the file to serve",
     .required = true, .positional = true},
    {"name", FIELD_PARSED, offsetof(struct options, serve.name),
     "what to publish it as (default " SERVE_PREFIX "/FILE)", .parse = name_parse,
     .value_name = "NAME"},
    {"segment_size", FIELD_SIZE, offsetof(struct options, serve.segment_size),
     "bytes of the file in each Data", "8000", .least = 1, .most = PRODUCER_PAYLOAD_LIMIT},
    GEN_FRESHNESS_FLAG(struct options, serve.freshness),
    GEN_LIFESPAN_FLAG(struct options, serve.duration),
    GEN_PRODUCER_LINK_FLAGS(struct options, ""),
    GEN_MOBILE_FLAGS(struct options),
    GEN_HOST_FLAGS(struct options),
    {0},
};

static bool announce(const struct served_file *file, const struct tester *tester,
                     struct roaming *roaming, struct error *error)
{
    char uri[NAME_URI_ROOM];
    log_note("%s is %s: %s in %s segments", file->options.path,
             name_to_uri(name_buffer_get(&file->versioned), uri),
             format_size((uint64_t)file->status.st_size).text, format_count(file->segments).text);
    if (!roaming_start(roaming, tester, name_buffer_get(&file->name), error))
        return false;
    log_note(
        "then fetch it twice; if the forwarder cached it, the count of segments sent stays put");
    log_note("  cairn gen fetch %s -o copy", name_to_uri(name_buffer_get(&file->name), uri));
    return true;
}

static bool report(struct invocation *call, const struct served_file *file,
                   const struct tester *tester, const struct roaming *roaming, bool json)
{
    char uri[NAME_URI_ROOM];
    name_to_uri(name_buffer_get(&file->versioned), uri);
    struct channel_counts frames = channel_count(tester->channels[PRODUCER]);
    if (!json)
        return printf("name           %s\nsegments       %s\nsegments sent  %s\n", uri,
                      format_count(file->segments).text, format_count(file->segments_sent).text);
    return command_print_json(
        call, roaming_add_json(
                  roaming, json_pack("{ss sI sI sI so}", "name", uri, "bytes",
                                     (json_int_t)file->status.st_size, "segments",
                                     (json_int_t)file->segments, "segments_sent",
                                     (json_int_t)file->segments_sent, "producer",
                                     summary_producer_json(&file->counts, file->time, &frames))));
}

static bool run(struct invocation *call)
{
    struct options options = {.tester.wanted[PRODUCER] = true};
    if (!command_bind(call, &options))
        return false;
    struct served_file file;
    struct tester tester = {0};
    struct roaming roaming = {0};
    interrupt_catch();
    bool done = serve_open(&file, &options.serve, call->error) &&
                roaming_open(&roaming, &options.mobile, name_buffer_get(&file.name),
                             &options.tester.sides[PRODUCER], call->arena, call->error) &&
                tester_open(&tester, &options.tester, call->error) &&
                announce(&file, &tester, &roaming, call->error) &&
                serve_run(&file, &tester, call->error) &&
                report(call, &file, &tester, &roaming, options.json);
    tester_close(&tester);
    roaming_close(&roaming);
    serve_close(&file);
    return done;
}

const struct command gen_serve_command = {{"cairn gen serve",
                                           "Publishes a file in signed segments.", fields,
                                           "cairn gen serve film.mp4 --name /video/film"},
                                          .run = run};

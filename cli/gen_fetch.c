#include "cli/gen.h"
#include "common/os/interrupt.h"
#include "common/os/new_file.h"
#include "common/text/units.h"
#include "tools/files/fetch.h"

struct options {
    struct fetch_options fetch;
    const char *output;
    struct tester_options tester;
    bool json;
};

static const struct field fields[] = {
    {"name", FIELD_PARSED, offsetof(struct options, fetch.name),
     "the file's name; without a version, the current one", .parse = name_parse, .required = true,
     .positional = true},
    {"output", FIELD_PATH, offsetof(struct options, output),
     "where to write it; replaced only once all has come", .required = true, .letter = 'o'},
    {"window", FIELD_COUNT, offsetof(struct options, fetch.window), "the most Interests under way",
     "256", .least = 1, .most = FETCH_WINDOW_LIMIT},
    {"retries", FIELD_COUNT, offsetof(struct options, fetch.retries), "of any one segment", "8",
     .most = 1000},
    {"max_size", FIELD_SIZE, offsetof(struct options, fetch.max_size), "give up past this size",
     "64GiB", .most = SEGMENTS_FILE_LIMIT},
    {"unverified", FIELD_BOOL, offsetof(struct options, fetch.unverified),
     .help = "accept signatures other than DigestSha256, unchecked"},
    GEN_TOKEN_FLAG(struct options, fetch.pit_tokens),
    GEN_CONSUMER_LINK_FLAGS(struct options),
    GEN_HOST_FLAGS(struct options),
    {0},
};

static bool report(struct invocation *call, const struct fetch_result *result, bool json)
{
    char uri[NAME_URI_ROOM];
    name_to_uri(name_buffer_get(&result->name), uri);
    double rate = per_second(result->bytes, result->time);
    if (!json)
        return printf("name        %s\nsize        %s in %s segments, %s\ntime        %s, at %s/s\n"
                      "round trip  %s\nasked again %s\n",
                      uri, format_size(result->bytes).text, format_count(result->segments).text,
                      result->unverified ? "not verified" : "every digest right",
                      format_duration(result->time).text, format_size((uint64_t)rate).text,
                      format_duration(result->round_trip).text,
                      format_count(result->retransmissions).text);
    return command_print_json(
        call, json_pack("{ss sI sI sf sf sf sI sI sI sI sI sb}", "name", uri, "bytes",
                        (json_int_t)result->bytes, "segments", (json_int_t)result->segments,
                        "duration_s", (double)result->time / SECOND, "goodput_gbps", rate * 8 / 1e9,
                        "round_trip_us", (double)result->round_trip / MICROSECOND,
                        "retransmissions", (json_int_t)result->retransmissions, "timeouts",
                        (json_int_t)result->timeouts, "nacked", (json_int_t)result->nacks,
                        "congestion_marks", (json_int_t)result->marks, "corrupt",
                        (json_int_t)result->corrupt, "verified", !result->unverified));
}

static bool run(struct invocation *call)
{
    struct options options = {.tester.wanted[CONSUMER] = true};
    struct new_file file;
    interrupt_catch();
    if (!command_bind(call, &options) || !new_file_open(&file, options.output, call->error))
        return false;
    struct tester tester;
    struct fetch_result result;
    bool fetched = tester_open(&tester, &options.tester, call->error) &&
                   fetch_run(&tester, &options.fetch, file.out, &result, call->error);
    tester_close(&tester);
    if (!fetched)
        new_file_abandon(&file);
    return fetched && new_file_commit(&file, call->error) && report(call, &result, options.json);
}

const struct command gen_fetch_command = {
    {"cairn gen fetch", "Downloads a file that is published in segments, and checks each one.",
     fields, "cairn gen fetch /video/film -o film.mp4"},
    .run = run};

#include "tools/gen/requests.h"

#include <stdlib.h>

#include "common/array.h"
#include "common/dictionary.h"
#include "common/text/units.h"
#include "tools/workload/trace.h"

const char *const request_order_names[] = {"zipf", "uniform", "cycle", "unique", "trace", NULL};

static bool append(struct request_source *requests, uint32_t object, struct error *error)
{
    uint64_t length = requests->length;
    if (length == REQUESTS_TRACE_LIMIT)
        return fail_input(error, "a trace has at most %s requests", format_count(length).text);
    if (object == DICTIONARY_ABSENT || !ARRAY_GROW(requests->trace, length, requests->room))
        return fail_memory(error);
    requests->trace[requests->length++] = object;
    return true;
}

static bool read_trace(struct request_source *requests, const char *path, struct error *error)
{
    struct trace *trace = trace_open(path, error);
    if (!trace)
        return false;
    struct dictionary names = {0};
    struct trace_request request;
    bool sound;
    requests->length = 0;
    do
        sound = trace_next(trace, &request, error) &&
                (!request.name || append(requests, dictionary_add(&names, request.name), error) ||
                 trace_blame(trace, error));
    while (sound && request.name);
    requests->objects = names.count;
    dictionary_free(&names);
    trace_close(trace);
    return sound;
}

bool requests_open(struct request_source *requests, const struct request_options *options,
                   struct error *error)
{
    *requests = (struct request_source){options->order, options->first, options->objects,
                                        .length = UINT64_MAX, .random = {options->seed}};
    struct popularity_law law = {POPULARITY_ZIPF, options->objects, options->zipf,
                                 .plateau = options->plateau};
    switch (options->order) {
    case ORDER_ZIPF:
        return (requests->popularity = popularity_create(&law, error));
    case ORDER_UNIQUE: /* not from the seed: a second run must miss too */
        return random_from_system(&requests->first, error);
    case ORDER_TRACE:
        return read_trace(requests, options->trace, error);
    default:
        return true;
    }
}

void requests_close(struct request_source *requests)
{
    free(requests->popularity);
    free(requests->trace);
    *requests = (struct request_source){0};
}

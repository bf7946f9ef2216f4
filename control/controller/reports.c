#include "control/controller/reports.h"

#include "common/request.h"
#include "strategies/policy.h"

#define INTEREST_LIMIT 1e18

static bool is_amount(double value)
{
    return value >= 0 && value <= INTEREST_LIMIT;
}

static bool read_row(json_t *given, struct report_row *row, struct arena *arena,
                     struct error *error)
{
    const char *uri;
    json_int_t segments, size;
    if (json_unpack(given, "[s F I I]", &uri, &row->interests, &segments, &size) != 0 ||
        !is_amount(row->interests) || segments < 0 || segments > UINT32_MAX || size < 0 ||
        size > PACKET_SIZE_LIMIT)
        return fail_system(error, "a row is not [name, interests, segments, packet size]");
    row->segments = (uint32_t)segments, row->packet_size = (uint32_t)size;
    return name_parse(uri, &row->name, arena, error);
}

static bool read_result(json_t *result, struct report *report, struct arena *arena,
                        struct error *error)
{
    json_int_t stride, capacity;
    const char *unit, *eviction;
    json_t *rows;
    if (json_unpack(result, "{sF sI sI ss ss so}", "interests", &report->interests, "stride",
                    &stride, "capacity", &capacity, "capacity_unit", &unit, "eviction", &eviction,
                    "objects", &rows) != 0 ||
        !is_amount(report->interests) || stride < 1 || stride > UINT16_MAX || capacity < 0 ||
        capacity > (json_int_t)STORE_BYTE_LIMIT << 8 || !json_is_array(rows))
        return fail_system(error, "it is not a report of demand");
    report->stride = (uint32_t)stride;
    report->capacity = (uint64_t)capacity;
    report->in_bytes = strcmp(unit, "bytes") == 0;
    /* Release 0.1.0 lacks the key, and never changes its eviction policy. */
    json_t *fixed = json_object_get(result, "fixed_eviction");
    const char *name = fixed ? json_string_value(fixed) : eviction;
    report->fixed_eviction = name ? eviction_named(name) : -1;
    if (!(report->rows = arena_alloc(arena, json_array_size(rows) * sizeof *report->rows + 1)))
        return fail_memory(error);
    for (; report->row_count < json_array_size(rows); report->row_count++)
        if (!read_row(json_array_get(rows, report->row_count), &report->rows[report->row_count],
                      arena, error))
            return false;
    return true;
}

bool report_parse(const char *line, struct report *report, struct arena *arena, struct error *error)
{
    *report = (struct report){0};
    json_t *reply = json_loads(line, 0, NULL), *result = request_result(reply, error);
    bool done = result && read_result(result, report, arena, error);
    json_decref(result);
    json_decref(reply);
    if (!done)
        *report = (struct report){0};
    return done;
}

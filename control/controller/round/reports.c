#include "control/controller/round/reports.h"

#include <stdlib.h>

#include "common/array.h"
#include "common/json.h"
#include "common/rpc/request.h"
#include "common/sort.h"
#include "strategies/policy/policy.h"

#define INTEREST_LIMIT 1e18

static bool is_amount(double value)
{
    return value >= 0 && value <= INTEREST_LIMIT;
}

/* A name that is too long has no bytes. */
static bool read_name(const char *uri, struct name *name, struct arena *arena, struct error *error)
{
    uint8_t room[PACKET_SIZE_LIMIT];
    if (!name_from_uri(uri, room, name, error))
        return false;
    if (name->size > HITTER_NAME_LIMIT) {
        *name = (struct name){0};
        return true;
    }
    name->bytes = allocated(arena_copy(arena, name->bytes, name->size), error);
    return name->bytes;
}

static bool is_age(json_int_t microseconds)
{
    return microseconds >= 0 && (uint64_t)microseconds <= POLICY_NUMBER_LIMIT;
}

static bool add_event(json_t *given, struct sample_report *sample, struct arena *arena,
                      struct error *error)
{
    const char *uri;
    json_int_t age, kind, size;
    if (json_unpack(given, "[I s I I]", &age, &uri, &kind, &size) != 0 || !is_age(age) ||
        kind < 0 || kind >= SAMPLE_KINDS || size < 0 || size > PACKET_SIZE_LIMIT)
        return fail_system(error, "an event of its sample is not [age, name, kind, size]");
    struct sample_event *event = &sample->events[sample->count];
    *event = (struct sample_event){.time = (uint64_t)age * MICROSECOND,
                                   .size = (uint16_t)size,
                                   .kind = (enum sample_kind)kind};
    if (!read_name(uri, &event->name, arena, error))
        return false;
    sample->count += event->name.bytes != NULL;
    return true;
}

static bool read_sample(json_t *given, struct sample_report *sample, struct arena *arena,
                        struct error *error)
{
    json_int_t until, radius, complete_for = json_integer_at(given, "complete_us");
    json_t *events;
    if (json_unpack(given, "{sI sI so}", "until_us", &until, "search_radius", &radius, "events",
                    &events) != 0 ||
        !until || !is_age(until) || !is_age(complete_for) || radius < 1 ||
        radius > PROBE_HOP_LIMIT || !(json_is_array(events) || json_is_null(events)))
        return fail_system(error, "its sample makes no sense");
    const char *key_id = json_text_at(given, "key_id");
    *sample =
        (struct sample_report){.until = (uint64_t)until,
                               .overflowed = json_is_integer(json_object_get(given, "complete_us")),
                               .complete_for = (uint64_t)complete_for * MICROSECOND,
                               .key_id = key_id ? strtoull(key_id, NULL, 16) : 0,
                               .search_radius = (uint64_t)radius};
    if (json_is_array(events) && !ARRAY_IN(arena, sample->events, json_array_size(events), error))
        return false;
    for (size_t i = 0; i < json_array_size(events); i++)
        if (!add_event(json_array_get(events, i), sample, arena, error))
            return false;
    return true;
}

static bool add_row(json_t *given, struct demand_report *report, struct arena *arena,
                    struct error *error)
{
    struct report_row *row = &report->rows[report->row_count];
    const char *uri;
    json_int_t segments, size;
    if (json_unpack(given, "[s F I I]", &uri, &row->interests, &segments, &size) != 0 ||
        !is_amount(row->interests) || segments < 0 || segments > UINT32_MAX || size < 0 ||
        size > PACKET_SIZE_LIMIT)
        return fail_system(error, "a row is not [name, interests, segments, packet size]");
    row->segments = (uint32_t)segments, row->packet_size = (uint32_t)size;
    if (!read_name(uri, &row->name, arena, error))
        return false;
    report->row_count += row->name.bytes != NULL;
    return true;
}

static bool read_result(json_t *result, struct demand_report *report, struct arena *arena,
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
    for (size_t i = 0; i < json_array_size(rows); i++)
        if (!add_row(json_array_get(rows, i), report, arena, error))
            return false;
    json_t *sample = json_object_get(result, "sample");
    return !sample || read_sample(sample, &report->sample, arena, error);
}

bool report_parse(const char *line, struct demand_report *report, struct arena *arena,
                  struct error *error)
{
    *report = (struct demand_report){0};
    json_t *reply = json_loads(line, 0, NULL), *result = request_result(reply, error);
    bool done = result && read_result(result, report, arena, error);
    json_decref(result);
    json_decref(reply);
    if (!done)
        *report = (struct demand_report){0};
    return done;
}

static size_t rows_up_to(const struct demand_report *reports, uint32_t count, size_t each)
{
    size_t rows = 0;
    for (uint32_t i = 0; i < count; i++)
        rows += MIN(reports[i].row_count, each);
    return rows;
}

static int most_asked_first(const void *left, const void *right)
{
    const struct report_row *a = left, *b = right;
    return COMPARE(b->interests, a->interests);
}

size_t reports_trim(struct demand_report *reports, uint32_t count, size_t limit)
{
    size_t fits = 0, too_long = limit + 1, dropped = 0;
    while (fits + 1 < too_long) {
        size_t middle = (fits + too_long) / 2;
        if (rows_up_to(reports, count, middle) <= limit)
            fits = middle;
        else
            too_long = middle;
    }
    for (struct demand_report *report = reports; report < reports + count; report++) {
        if (report->row_count <= fits)
            continue;
        qsort(report->rows, report->row_count, sizeof *report->rows, most_asked_first);
        dropped += report->row_count - fits;
        report->row_count = fits;
    }
    return dropped;
}

bool reports_share_a_key(const struct demand_report *reports, uint32_t count)
{
    uint64_t key = 0;
    for (const struct demand_report *report = reports; report < reports + count; report++) {
        if (!demand_report_came(report))
            continue;
        if (!report->sample.key_id || (key && report->sample.key_id != key))
            return false;
        key = report->sample.key_id;
    }
    return key;
}

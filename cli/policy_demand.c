#include <stdlib.h>

#include "cli/remote.h"
#include "common/sort.h"

struct options {
    struct remote_options remote;
    uint64_t limit;
};

static const struct field fields[] = {
    {"limit", FIELD_COUNT, offsetof(struct options, limit), "rows at the most; 0 for all",
     .fallback = "20"},
    REMOTE_FLAGS,
    {0},
};

static int most_asked_first(const void *left, const void *right)
{
    double a = json_number_at(*(json_t *const *)left, "interests"),
           b = json_number_at(*(json_t *const *)right, "interests");
    return COMPARE(b, a);
}

/* Each worker reports its own part of an object. */
static json_t *merge_by_name(json_t *rows)
{
    json_t *merged = json_object(), *row;
    size_t index;
    json_array_foreach (rows, index, row) {
        const char *name = "";
        double interests = 0;
        json_int_t segments = 0;
        json_unpack(row, "[s F I]", &name, &interests, &segments);
        json_t *known = json_object_get(merged, name);
        json_object_set_new(merged, name,
                            json_pack("{ss sf sI}", "name", name, "interests",
                                      interests + json_number_at(known, "interests"), "segments",
                                      MAX(segments, (json_int_t)json_count_at(known, "segments"))));
    }
    return merged;
}

static json_t *top_of(json_t *report, size_t limit, struct arena *arena)
{
    json_t *merged = merge_by_name(json_object_get(report, "objects")), *row, *top = json_array();
    json_t **rows = arena_alloc(arena, (json_object_size(merged) + 1) * sizeof *rows);
    size_t count = 0;
    const char *name;
    json_object_foreach (rows ? merged : NULL, name, row)
        rows[count++] = row;
    if (count)
        qsort(rows, count, sizeof *rows, most_asked_first);
    for (size_t i = 0; i < count && (!limit || i < limit); i++)
        json_array_append(top, rows[i]);
    json_decref(merged);
    return json_pack("{sf so sb}", "interests", json_number_at(report, "interests"), "objects", top,
                     "truncated", limit && count > limit);
}

static bool print(json_t *top, struct error *error)
{
    if (json_number_at(top, "interests") == 0) {
        puts("nothing is counted; a router counts Interests from faces that are not peers, once it "
             "has a policy or a strategy that needs one");
        return true;
    }
    printf("%.0f Interests from clients, aged\n\n", json_number_at(top, "interests"));
    return result_print_rows(json_object_get(top, "objects"), ">INTERESTS|>SEGMENTS|OBJECT",
                             "interests|segments|name", error);
}

static bool run(struct invocation *call)
{
    struct options options = {0};
    if (!command_bind(call, &options))
        return false;
    struct remote_session session = {options.remote,
                                     .client = client_connect(options.remote.socket, call->error)};
    json_t *report =
        session.client ? client_call(session.client, "demand", NULL, call->error) : NULL;
    json_t *top =
        report ? allocated(top_of(report, options.limit, call->arena), call->error) : NULL;
    json_decref(report);
    return remote_finish(call, &session, top, print);
}

const struct command policy_demand_command = {
    {"cairn policy demand", "Lists the objects that a router's clients ask for most.", fields,
     "cairn policy demand --limit 50"},
    .run = run};

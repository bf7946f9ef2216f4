#include "control/planners/placement/frontier.h"

#include "common/clock.h"
#include "common/json.h"
#include "common/text/progress.h"

enum { VALUE_LIMIT = 20 };
#define TIE 1e-9

/* From `first` by ones up to `ones_until`, then doubling, and `last`. Returns their number. */
static size_t list_values(uint64_t first, uint64_t ones_until, uint64_t last, uint64_t *values)
{
    size_t count = 0;
    for (uint64_t value = first; value < last; value = value < ones_until ? value + 1 : 2 * value)
        values[count++] = value;
    values[count++] = last;
    return count;
}

static bool add_point(json_t *rows, const struct problem *problem,
                      const struct planner_settings *settings, struct error *error)
{
    struct plan plan;
    if (!planner_solve(planner_named("optimal"), problem, settings, &plan, error))
        return false;
    json_t *row =
        json_pack("{sI sI sf sf sO sO?}", "copies", (json_int_t)settings->copies, "radius",
                  (json_int_t)settings->radius, "byte_hit_ratio", plan.forecast.byte_hit_ratio,
                  "footprint_reduction", plan.forecast.footprint_reduction, "coupling_factor",
                  json_object_get(plan.details, "coupling_factor"), "gap",
                  json_object_get(plan.details, "gap"));
    plan_free(&plan);
    return json_array_append_new(rows, row) == 0 || fail_memory(error);
}

static double lead(const json_t *a, const json_t *b, const char *key)
{
    return json_real_value(json_object_get(a, key)) - json_real_value(json_object_get(b, key));
}

static bool is_beaten(const json_t *row, const json_t *rows)
{
    size_t index;
    const json_t *other;
    json_array_foreach (rows, index, other) {
        double hits = lead(other, row, "byte_hit_ratio"),
               hops = lead(other, row, "footprint_reduction");
        if (MIN(hits, hops) > -TIE && MAX(hits, hops) > TIE)
            return true;
    }
    return false;
}

json_t *frontier_sweep(const struct problem *problem, const struct planner_settings *settings,
                       struct error *error)
{
    uint64_t copies[VALUE_LIMIT], radii[VALUE_LIMIT];
    size_t width = list_values(0, 4, MIN(settings->radius, problem->distances->diameter), radii);
    size_t count =
        width * list_values(1, 2, MIN(settings->copies, problem->distances->count), copies);
    uint64_t deadline = clock_now() + settings->time_limit;
    struct progress progress = progress_start(10 * SECOND);
    json_t *rows = allocated(json_array(), error), *row;
    bool done = rows;
    for (size_t i = 0; done && i < count; i++) {
        uint64_t now = clock_now();
        if (progress_is_due(&progress, now))
            progress_bar(&progress, (double)i / (double)count, "%zu of %zu pairs done", i, count);
        struct planner_settings point = *settings;
        point.copies = copies[i / width];
        point.radius = radii[i % width];
        point.time_limit = deadline > now ? (deadline - now) / (count - i) : 0;
        done = add_point(rows, problem, &point, error);
    }
    progress_end(&progress);
    size_t index;
    json_array_foreach (rows, index, row)
        done = done &&
               (json_object_set_new(row, "on_frontier", json_boolean(!is_beaten(row, rows))) == 0 ||
                fail_memory(error));
    return json_if_whole(rows, done);
}

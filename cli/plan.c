/* The kinds of `cairn plan` that the controller can push: racp, cphr, fin and optimal. */

#include <string.h>

#include "cli/command.h"
#include "control/planners/files/plan_file.h"
#include "control/planners/files/router_cache.h"
#include "control/planners/placement/frontier.h"
#include "tools/report/plans.h"
#include "tools/report/rows.h"
#include "tools/workload/plan_inputs.h"

struct options {
    struct input_options inputs;
    struct planner_settings settings;
    const char *previous, *coordinated;
    bool frontier, directories, json;
};

#define AT(member) offsetof(struct options, member)

// clang-format off
#define COMMON_FIELDS \
    {"segment_size", FIELD_SIZE, AT(inputs.segment_size), \
     .help = "of objects' segments; 0 keeps large objects whole", .fallback = "8000"}, \
    {"previous", FIELD_PATH, AT(previous), .help = "the JSON of a plan in force, to stay near"}, \
    STICKINESS_FIELD(AT(settings)), \
    REACH_FIELD(AT(settings)), \
    {"directories", FIELD_BOOL, AT(directories), \
     .help = "add to the JSON where each router sends its requests"}, \
    JSON_FLAG(struct options), \
    {0}
// clang-format on

/* Hops and delays mean nothing without a map. */
static json_t *drop_distances(json_t *forecast, const struct options *options)
{
    static const char *const keys[] = {"mean_hops", "mean_delay_ms", "footprint_reduction"};
    for (size_t i = 0; !options->inputs.topology && i < COUNT_OF(keys); i++)
        json_object_del(forecast, keys[i]);
    return forecast;
}

static bool print_plan(struct invocation *call, const struct options *options,
                       const struct plan *plan, const struct problem *problem)
{
    if (options->json) {
        json_t *document = plan_to_json(plan, problem, options->directories);
        drop_distances(json_object_get(document, "forecast"), options);
        return command_print_json(call, document);
    }
    printf("%s: %s\n\n", plan->planner, plan->reason);
    if (json_object_update_new(plan->details,
                               drop_distances(plan_forecast_json(&plan->forecast), options)) ||
        (options->previous &&
         json_object_set_new(plan->details, "moved", json_integer((json_int_t)plan->moved))))
        return fail_memory(call->error);
    return plan_print_figures(plan->details, call->error) && putchar('\n') &&
           plan_print_routers(plan, problem, call->error);
}

static bool sweep(struct invocation *call, const struct options *options,
                  const struct problem *problem)
{
    json_t *rows = frontier_sweep(problem, &options->settings, call->error);
    if (!rows || options->json)
        return rows && command_print_json(call, json_pack("{ss so}", "format",
                                                          "cairn-plan-frontier", "points", rows));
    bool printed = rows_print_table(rows, NULL, stdout, call->error);
    json_decref(rows);
    return printed;
}

static bool read_coordinated(struct options *options, struct error *error)
{
    struct capacity size;
    if (!options->coordinated || text_same_key(options->coordinated, "auto"))
        return true;
    if (!router_cache_parse_size(options->coordinated, options->inputs.cache.in_bytes, &size,
                                 error))
        return fail_within(error, "--coordinated");
    options->settings.coordinated = size.amount;
    return true;
}

static bool run(struct invocation *call)
{
    const struct planner *planner = planner_named(strrchr(call->usage->command, ' ') + 1);
    struct options options = {0};
    planner_settings_default(&options.settings);
    if (!command_bind(call, &options) || !read_coordinated(&options, call->error))
        return false;
    if (!options.inputs.topology &&
        (strcmp(planner->name, "racp") != 0 || options.settings.by_distance))
        return fail_input(call->error,
                          "--topology is missing: this plan rests on distances. Example:\n  %s",
                          call->usage->example);
    struct inputs inputs = {0};
    struct plan previous = {0}, plan = {0};
    struct problem *problem = &inputs.problem;
    problem->previous = options.previous ? &previous : NULL;
    bool done = inputs_load(&inputs, &options.inputs, planner, call->error) &&
                (!options.previous ||
                 plan_read(options.previous, problem->topology, &previous, call->error)) &&
                (options.frontier
                     ? sweep(call, &options, problem)
                     : planner_solve(planner, problem, &options.settings, &plan, call->error) &&
                           print_plan(call, &options, &plan, problem));
    plan_free(&plan);
    plan_free(&previous);
    inputs_free(&inputs);
    return done;
}

const struct command plan_racp_command = {
    {"cairn plan racp",
     "Splits each cache into a local and a coordinated share, and places the latter exactly.",
     (const struct field[]){INPUT_FIELDS(AT(inputs)),
                            {"coordinated", FIELD_TEXT, AT(coordinated),
                             "objects or bytes of each cache that hold unique objects", "auto",
                             .value_name = "SIZE"},
                            RACP_FIELDS(AT(settings)),
                            TIME_LIMIT_FIELD(AT(settings)),
                            COMMON_FIELDS},
     "cairn plan racp --topology tree:2:3 --zipf 0.8 --variety 1 --cache 100"},
    .run = run};

const struct command plan_cphr_command = {
    {"cairn plan cphr",
     "Hashes each egress's names over sets of caches, within a bound on added delay.",
     (const struct field[]){INPUT_FIELDS(AT(inputs)), CPHR_FIELDS(AT(settings)), COMMON_FIELDS},
     "cairn plan cphr --topology barabasi-albert:30:2 --zipf 0.8 --stretch 2ms"},
    .run = run};

const struct command plan_fin_command = {
    {"cairn plan fin",
     "Bargains between neighbours for a placement in which no router is worse off.",
     (const struct field[]){INPUT_FIELDS(AT(inputs)), SEARCH_FIELDS(AT(settings)),
                            TIME_LIMIT_FIELD(AT(settings)), COMMON_FIELDS},
     "cairn plan fin --topology barabasi-albert:30:2 --zipf 0.8 --objects 500 --cache 10"},
    .run = run};

const struct command plan_optimal_command = {
    {"cairn plan optimal",
     "Finds the cheapest placement of K copies within r hops, or one with a bound.",
     (const struct field[]){INPUT_FIELDS(AT(inputs)),
                            SEARCH_FIELDS(AT(settings)),
                            OPTIMAL_FIELDS(AT(settings)),
                            {"frontier", FIELD_BOOL, AT(frontier),
                             .help = "sweep --copies and --radius, up to their values"},
                            TIME_LIMIT_FIELD(AT(settings)),
                            COMMON_FIELDS},
     "cairn plan optimal --topology tree:2:3 --zipf 0.8 --objects 50 --cache 4 --copies 2 --radius "
     "1"},
    .run = run};

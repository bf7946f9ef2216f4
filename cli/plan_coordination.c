#include "cli/command.h"
#include "control/planners/coordination.h"
#include "control/planners/zipf.h"
#include "tools/report/plans.h"
#include "tools/workload/plan_inputs.h"

struct options {
    uint64_t routers;
    struct input_options inputs;
    struct planner_settings settings;
    double local_latency, peer_latency;
    bool json;
};

#define AT(member) offsetof(struct options, member)

static const struct field fields[] = {
    {"routers", FIELD_COUNT, AT(routers), "how many there are, where no --topology says",
     .least = 1, .most = 1e6},
    INPUT_FIELDS(AT(inputs)),
    LEVEL_FIELDS(AT(settings)),
    {"local_latency", FIELD_REAL, AT(local_latency), "from a client to its router: d0", "0",
     .most = 1e9},
    {"peer_latency", FIELD_REAL, AT(peer_latency),
     "that a peer adds: d1 - d0; else the mean delay in ms", .least = 1e-9, .most = 1e9},
    JSON_FLAG(struct options),
    {0},
};

static uint64_t mean_size(const struct input_options *inputs)
{
    return (inputs->object_size.least + inputs->object_size.most) / 2;
}

/* A law needs no demand to be listed, and a small stand-in spares the memory for it. */
static bool measure(struct invocation *call, struct input_options given,
                    const struct planner_settings *settings, struct coordination_model *model)
{
    bool from_law = given.zipf > 0 && !given.requests;
    uint64_t objects = given.objects;
    if (from_law) {
        given.objects = 1;
        given.object_size.least = given.object_size.most = mean_size(&given);
    }
    struct inputs inputs = {0};
    bool done = inputs_load(&inputs, &given, NULL, call->error) &&
                coordination_measure(model, &inputs.problem, settings, call->error);
    inputs_free(&inputs);
    if (!given.topology)
        coordination_configure(model, settings);
    if (from_law)
        model->zipf = given.zipf, model->objects = objects;
    return done;
}

static bool find_model(struct invocation *call, const struct options *options,
                       struct coordination_model *model)
{
    const struct input_options *inputs = &options->inputs;
    bool listed = inputs->topology || inputs->demand || inputs->trace;
    if (inputs->zipf > 0 && !inputs->objects)
        return fail_input(call->error,
                          "--objects is missing: the level depends on the catalogue's size");
    if (listed)
        return measure(call, *inputs, &options->settings, model);
    if (!options->routers || inputs->zipf == 0)
        return fail_input(
            call->error,
            "give --routers, --objects and --zipf, or a --topology and demand. Example:\n  %s",
            call->usage->example);
    uint64_t size = inputs->cache.in_bytes ? mean_size(inputs) : 1;
    *model = (struct coordination_model){.routers = options->routers,
                                         .cache = inputs->cache.amount / size,
                                         .objects = inputs->objects,
                                         .zipf = inputs->zipf};
    coordination_configure(model, &options->settings);
    return (model->cache && (double)model->cache <= ZIPF_CATALOGUE_LIMIT) ||
           fail_input(call->error, "--cache must hold from 1 to %g objects", ZIPF_CATALOGUE_LIMIT);
}

static bool run(struct invocation *call)
{
    /* These have the routers in them, or mean nothing without a map. */
    static const char *const conflicts[][2] = {
        {"routers", "topology"}, {"routers", "demand"},       {"routers", "trace"},
        {"routers", "weibull"},  {"routers", "requests"},     {"routers", "variety"},
        {"routers", "client"},   {"routers", "router_cache"}, {"routers", "delay"},
        {"routers", "origin"},   {"routers", "origin_delay"}};
    struct options options = {0};
    struct coordination_model model = {0};
    if (!command_bind(call, &options) ||
        !command_check_conflicts(call, conflicts, COUNT_OF(conflicts)) ||
        !find_model(call, &options, &model))
        return false;
    model.local_latency = options.local_latency;
    if (options.peer_latency > 0)
        model.peer_latency = options.peer_latency;
    json_t *report = allocated(coordination_report(&model), call->error);
    return command_print(call, report, options.json, plan_print_figures);
}

const struct command plan_coordination_command = {
    {"cairn plan coordination",
     "Finds how much of each cache to coordinate, and what that gains.\n"
     "The model's inputs come from flags, or from a map and demand.",
     fields, "cairn plan coordination --routers 20 --cache 1000 --objects 1M --zipf 0.8 --gamma 5"},
    .run = run};

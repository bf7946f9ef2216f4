#include "cli/command.h"
#include "control/planners/deploy/deploy.h"
#include "control/topology/describe.h"
#include "control/topology/link_values.h"
#include "tools/report/plans.h"

struct options {
    struct deploy_options deploy;
    bool links;
    struct outputs outputs;
};

#define AT(member) offsetof(struct options, deploy.member)
static const struct field fields[] = {
    {"topology", FIELD_TEXT, AT(topology), "a map or a generator; see 'cairn topology --help'",
     .required = true, .value_name = "FILE"},
    {"caches", FIELD_LIST, AT(counts), "how many to place; a list has a number for each size",
     .most = LAYOUT_CACHE_LIMIT, .letter = 'k',
     LIST_OF(uint64_t, .type = FIELD_COUNT, .least = 1, .most = 1e12)},
    {"cache", FIELD_LIST, AT(sizes), "their size, in bytes or objects", "50GB",
     LIST_OF(struct capacity, .type = FIELD_CAPACITY)},
    {"place", FIELD_LIST, AT(places), "a cache that is there already; repeat it for several",
     .most = LAYOUT_CACHE_LIMIT, LIST_OF_TEXTS, .value_name = "NODE[:NEIGHBOUR][=SIZE]"},
    {"mode", FIELD_CHOICE, AT(mode), "where they may go", "node-link",
     .choices = deploy_mode_names},
    {"cost", FIELD_CHOICE, AT(backbone.cost), "the links' mean utilisation, or their total traffic",
     "utilisation", .choices = deploy_cost_names},
    {"method", FIELD_CHOICE, AT(method), "how to search", "swap", .choices = deploy_method_names},
    {"compare", FIELD_BOOL, AT(compare), .help = "work out the other modes' costs too"},

    {"matrix", FIELD_PATH, AT(matrix), .help = "traffic: CSV of from,to,Mb/s, or a square table"},
    {"traffic", FIELD_PARSED, AT(traffic), "or its total, spread by the gravity model", "10Gbps",
     .parse = traffic_parse_rate, .value_name = "RATE"},
    {"population", FIELD_PATH, AT(population), .help = "rows of node,population, for that model"},
    CATALOGUE_FIELDS(AT(catalogue)),
    {"unit", FIELD_CHOICE, AT(unit), "what a cache ranks: as routers do, or as the paper does",
     "segment", .choices = cache_unit_names},

    {"routes", FIELD_CHOICE, AT(routes), "what they have least of", "delay",
     .choices = route_rule_names},
    {"delay", FIELD_DURATION, AT(delay), "of links with no delay or coordinates in the map", "1ms",
     .most = LINK_DELAY_LIMIT},
    {"bandwidth", FIELD_PARSED, AT(backbone.bandwidth),
     "of links with none in the map; else they start 50 to 70% full", .parse = link_parse_bandwidth,
     .value_name = "RATE"},
    {"ignore_bandwidths", FIELD_BOOL, AT(backbone.ignore_bandwidths),
     .help = "take no link's bandwidth from the map"},
    {"max_rounds", FIELD_COUNT, AT(round_limit), "for the caches' contents to settle", "50",
     .least = 1, .most = 10000},
    {"max_trials", FIELD_COUNT, AT(trial_limit), "of the exact method", "2e6", .least = 1,
     .most = 1e12},
    {"links", FIELD_BOOL, offsetof(struct options, links),
     .help = "list every link; in CSV, links in place of picks"},
    OUTPUT_FORM_FIELDS(offsetof(struct options, outputs)),
    {0},
};

static bool run(struct invocation *call)
{
    static const char *const conflicts[][2] = {{"matrix", "traffic"}, {"matrix", "population"}};
    struct options options = {0};
    struct deploy_options *deploy = &options.deploy;
    if (!command_bind(call, &options) ||
        !command_check_conflicts(call, conflicts, COUNT_OF(conflicts)))
        return false;
    const char *inputs[] = {deploy->topology, deploy->matrix, deploy->population};
    if (!outputs_check(&options.outputs, inputs, COUNT_OF(inputs), call->error))
        return false;
    deploy->compare |= outputs_want_html(&options.outputs);
    options.outputs.rows = options.links ? ROWS_LINKS : ROWS_DEFAULT;
    struct topology *topology = topology_load(deploy->topology, deploy->delay, call->error);
    if (!topology)
        return false;
    topology_log_notes(topology);
    deploy_apply_routes(topology, deploy->routes, deploy->delay);
    json_t *plan = deploy_plan(topology, deploy, call->error);
    bool done = plan && plans_write_deployment(&options.outputs, plan, topology, call->error);
    json_decref(plan);
    topology_free(topology);
    return done;
}

const struct command plan_deploy_command = {
    {"cairn plan deploy",
     "Chooses the routers and link ends where a budget of caches saves the most.\n"
     "The JSON is what 'cairn sim --plan' and the controller deploy.",
     fields, "cairn plan deploy --topology barabasi-albert:40:2 -k 8 -o plan.json -o plan.html"},
    .run = run};

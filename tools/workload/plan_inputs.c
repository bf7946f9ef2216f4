#include "tools/workload/plan_inputs.h"

#include <stdlib.h>
#include <string.h>

#include "common/log.h"
#include "control/planners/files/router_cache.h"
#include "control/topology/describe.h"

enum { USUAL_OBJECTS = 10000 };
#define CAPACITY_LIMIT (UINT64_C(1) << 50)

struct loading {
    struct inputs *inputs;
    const struct input_options *options;
    struct error *error;
    struct problem_origin *origins;
};

static void *array_of(struct loading *loading, size_t count, size_t item_size)
{
    return allocated(arena_alloc(&loading->inputs->arena, count * item_size), loading->error);
}

static const char *text_at(struct list texts, size_t index)
{
    return ((const char **)texts.items)[index];
}

/* The text before its last '=', as a copy; *after is what follows it. */
static char *cut_at_equals(struct loading *loading, const char *text, const char **after)
{
    const char *equals = strrchr(text, '=');
    *after = equals + 1;
    return allocated(arena_copy(&loading->inputs->arena, text, (size_t)(equals - text)),
                     loading->error);
}

static bool check_sources(const struct input_options *options, struct error *error)
{
    bool synthetic = options->zipf > 0 || options->weibull > 0;
    if (!!options->demand + !!options->trace + (options->zipf > 0) + (options->weibull > 0) != 1)
        return fail_input(error,
                          "give the demand by one of --demand, --trace, --zipf and --weibull");
    if (synthetic && !options->topology)
        return fail_input(error, "demand from a law needs a --topology");
    if (!synthetic && (options->requests || options->variety > 0))
        return fail_input(error, "--requests and --variety go with --zipf or --weibull");
    if (options->requests && options->variety > 0)
        return fail_input(error, "--variety is for expected counts; leave out --requests");
    if (options->clients.count > (synthetic ? SIZE_MAX : options->trace && options->topology))
        return fail_input(error,
                          "--client goes with a law, or once with a trace that names no nodes");
    return true;
}

/* Without an --origin, it is the best connected router of the largest component. */
static bool find_origins(struct loading *loading)
{
    const struct topology *topology = loading->inputs->listing.topology;
    struct list given = loading->options->origins;
    struct problem *problem = &loading->inputs->problem;
    problem->origin_count = (uint32_t)MAX(given.count, 1);
    struct problem_origin *origins = array_of(loading, problem->origin_count, sizeof *origins);
    if (!(problem->origins = loading->origins = origins))
        return false;
    const struct topology_node *nodes = topology->nodes;
    for (uint32_t i = 0; i < topology->node_count; i++)
        if (!nodes[i].component &&
            (nodes[origins->egress].component || nodes[i].degree > nodes[origins->egress].degree))
            origins->egress = i;
    for (uint32_t i = 0; i < problem->origin_count; i++) {
        origins[i].delay = loading->options->origin_delay;
        const char *node = given.count ? text_at(given, i) : NULL;
        if (node && *node == '/' && strchr(node, '=') &&
            !(origins[i].prefix = cut_at_equals(loading, node, &node)))
            return false;
        if (node && !topology_find(topology, node, &origins[i].egress, loading->error))
            return fail_within(loading->error, "--origin");
        for (uint32_t other = 0; origins[i].prefix && other < i; other++)
            if (origins[other].prefix && !strcmp(origins[other].prefix, origins[i].prefix))
                return fail_input(loading->error, "--origin: the prefix '%.100s' is given twice",
                                  origins[i].prefix);
    }
    return true;
}

static bool reaches_an_origin(const struct problem *problem, uint32_t router)
{
    const struct topology_node *nodes = problem->topology->nodes;
    for (uint32_t i = 0; i < problem->origin_count; i++)
        if (nodes[router].component == nodes[problem->origins[i].egress].component)
            return true;
    return false;
}

static bool find_clients(struct loading *loading, struct synthetic_demand *demand)
{
    const struct topology *topology = loading->inputs->listing.topology;
    struct list given = loading->options->clients;
    uint32_t *clients = array_of(loading, MAX(given.count, topology->node_count), sizeof *clients);
    if (!(demand->clients = clients))
        return false;
    for (size_t i = 0; i < given.count; i++)
        if (!topology_find(topology, text_at(given, i), &clients[demand->client_count++],
                           loading->error))
            return fail_within(loading->error, "--client");
    for (uint32_t i = 0; !given.count && i < topology->node_count; i++)
        if (reaches_an_origin(&loading->inputs->problem, i))
            clients[demand->client_count++] = i;
    return true;
}

static bool read_demand(struct loading *loading)
{
    const struct input_options *options = loading->options;
    struct demand_listing *listing = &loading->inputs->listing;
    struct synthetic_demand demand = {
        .law = {.kind = options->zipf > 0 ? POPULARITY_ZIPF : POPULARITY_WEIBULL,
                .objects = options->objects ? options->objects : USUAL_OBJECTS,
                .exponent = options->zipf + options->weibull},
        .requests = options->requests,
        .variety = options->variety,
        .seed = options->seed};
    if (options->demand)
        return listing_read_table(listing, options->demand, loading->error);
    if (!listing->open && !find_clients(loading, &demand))
        return false;
    if (options->trace)
        return listing_read_trace(listing, options->trace,
                                  demand.client_count ? *demand.clients : 0, loading->error);
    loading->inputs->problem.catalogue = demand.law.objects;
    return listing_generate(listing, &demand, loading->error);
}

/* The origin with the longest prefix of the name; those without a prefix share the rest by hash. */
static bool find_origin_of(const struct loading *loading, struct problem_object *object,
                           uint64_t hash)
{
    const char *name = object->name;
    uint32_t general = 0;
    size_t longest = 0;
    for (uint32_t i = 0; i < loading->inputs->problem.origin_count; i++) {
        const char *prefix = loading->origins[i].prefix;
        size_t size = prefix ? strlen(prefix) : 0;
        if (!prefix && !longest && random_mix(hash + i) % ++general == 0)
            object->origin = i;
        if (size > longest && !strncmp(name, prefix, size) &&
            (prefix[size - 1] == '/' || !name[size] || name[size] == '/'))
            object->origin = i, longest = size;
    }
    return longest || general ||
           fail_input(loading->error,
                      "no --origin has a prefix of '%.100s'; add one, or a bare NODE", name);
}

static bool complete_objects(struct loading *loading)
{
    const struct input_options *options = loading->options;
    struct demand_listing *listing = &loading->inputs->listing;
    struct size_range range = options->object_size;
    const char *file = options->demand ? options->demand : options->trace;
    if (file && options->cache.in_bytes && listing->names.count && !listing->objects->size)
        log_note("%s has no 'size' column, so --object-size stands in", file);
    for (uint32_t i = 0; i < listing->names.count; i++) {
        struct problem_object *object = &listing->objects[i];
        struct random random = {plan_key(object->name, object->name_size)};
        if (!find_origin_of(loading, object, random.state))
            return false;
        random.state += random_mix(options->seed);
        if (!options->cache.in_bytes)
            object->size = 1;
        else if (!object->size)
            object->size = range.least + random_below(&random, range.most - range.least + 1);
        if (options->segment_size && options->cache.in_bytes)
            object->segments =
                (uint32_t)MIN((object->size - 1) / options->segment_size + 1, UINT32_MAX);
    }
    return true;
}

static bool check_capacity(struct capacity capacity, struct error *error)
{
    return capacity.amount <= CAPACITY_LIMIT ||
           fail_input(error, "the size is over the limit of %s", format_count(CAPACITY_LIMIT).text);
}

static bool read_router_cache(struct loading *loading, const char *text, uint64_t *capacities)
{
    struct error *error = loading->error;
    char *copy = allocated(arena_copy_text(&loading->inputs->arena, text), error);
    struct router_cache cache;
    if (!copy || !router_cache_parse(loading->inputs->listing.topology, copy,
                                     loading->options->cache.in_bytes, &cache, error))
        return false;
    capacities[cache.node] = cache.capacity.amount;
    return check_capacity(cache.capacity, error);
}

static bool size_caches(struct loading *loading)
{
    const struct input_options *options = loading->options;
    uint32_t count = loading->inputs->listing.topology->node_count;
    uint64_t *capacities = array_of(loading, count, sizeof *capacities);
    if (!(loading->inputs->problem.capacities = capacities))
        return false;
    if (!check_capacity(options->cache, loading->error))
        return fail_within(loading->error, "--cache");
    for (uint32_t i = 0; i < count; i++)
        capacities[i] = options->cache.amount;
    for (size_t i = 0; i < options->router_caches.count; i++)
        if (!read_router_cache(loading, text_at(options->router_caches, i), capacities))
            return fail_within(loading->error, "--router-cache");
    return true;
}

static void note_lost_demand(const struct problem *problem)
{
    double lost = 0;
    for (size_t i = 0; i < problem->demand_count; i++) {
        const struct problem_demand *row = &problem->demand[i];
        uint32_t egress = problem->origins[problem->objects[row->object].origin].egress;
        if (distance_between(problem->distances, row->router, egress).hops == UNREACHABLE)
            lost += row->requests;
    }
    if (lost > 0)
        log_note("%.15g requests have no way to their origin, and are left out", lost);
}

bool inputs_load(struct inputs *inputs, const struct input_options *options,
                 const struct planner *planner, struct error *error)
{
    struct loading loading = {inputs, options, error, NULL};
    struct demand_listing *listing = &inputs->listing;
    struct problem *problem = &inputs->problem;
    if (!check_sources(options, error))
        return false;
    problem->catalogue = options->objects;
    listing->open = !options->topology;
    listing->planner = planner;
    problem->topology = listing->topology =
        listing->open ? allocated(calloc(1, sizeof *listing->topology), error)
                      : topology_load(options->topology, options->delay, error);
    if (!listing->topology)
        return false;
    topology_log_notes(listing->topology);
    if (listing->open) {
        listing->topology->source = options->demand ? options->demand : options->trace;
        if (!read_demand(&loading) || !find_origins(&loading))
            return false;
    } else if (!find_origins(&loading) ||
               (planner && !planner_check_size(planner, problem, error)) ||
               !read_demand(&loading)) {
        return false;
    }
    problem->objects = listing->objects;
    problem->object_count = listing->names.count;
    problem->demand = listing->rows;
    problem->demand_count = listing->row_count;
    if ((planner && !planner_check_size(planner, problem, error)) || !complete_objects(&loading) ||
        !size_caches(&loading))
        return false;
    problem->distances = inputs->distances =
        listing->open ? distances_of_mesh(listing->topology->node_count, error)
                      : distances_create(listing->topology, NULL, error);
    if (!inputs->distances)
        return false;
    note_lost_demand(problem);
    return true;
}

void inputs_free(struct inputs *inputs)
{
    listing_free(&inputs->listing);
    free(inputs->distances);
    arena_free(&inputs->arena);
}

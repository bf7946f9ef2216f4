#include "tools/sim/scenario/demand.h"

#include <math.h>
#include <stdlib.h>

#include "common/array.h"
#include "tools/sim/scenario/chunked.h"
#include "tools/sim/scenario/deployed.h"
#include "tools/workload/popularity.h"

struct demand {
    const struct experiment *experiment;
    const struct scenario *scenario;
    struct random random;
    uint64_t size_seed, count, time;

    const uint32_t *clients;
    uint32_t client_count;
    double *cumulative; /* the clients' populations, under gravity */

    enum chunking chunking;
    struct popularity *popularity;
    uint64_t shift; /* the rank of object 0 */

    struct trace *trace;
    struct dictionary names;
    struct traced {
        uint64_t requests, size;
    } * traced; /* by object */
    size_t traced_room;
};

static bool weigh_clients(struct demand *demand, struct error *error)
{
    if (!(demand->cumulative = calloc(demand->client_count, sizeof(double))))
        return fail_memory(error);
    double total = 0;
    for (uint32_t i = 0; i < demand->client_count; i++)
        demand->cumulative[i] = total += demand->experiment->population[demand->clients[i]];
    return total > 0 ||
           fail_input(error, "every client's population is 0, so none makes a request");
}

static bool open_trace(struct demand *demand, struct error *error)
{
    const struct scenario *scenario = demand->scenario;
    if (!(demand->trace = trace_open(scenario->trace, error)))
        return false;
    bool placed = scenario->clients.count || scenario->client_rule != CLIENTS_UNSAID ||
                  scenario->client_share < 1 || scenario->demand_rule != DEMAND_UNIFORM;
    if (placed && trace_has_nodes(demand->trace))
        return fail_input(error,
                          "%s says where each request enters; leave out the flags for clients "
                          "and demand",
                          scenario->trace);
    if (placed || trace_has_nodes(demand->trace))
        return true;
    static const uint32_t first_node = 0;
    uint32_t found;
    demand->clients = &first_node, demand->client_count = 1;
    return experiment_find_client(demand->experiment, demand->experiment->topology->nodes->id,
                                  &found, error) ||
           fail_within(error, "%s enters at the first node, unless --client names another",
                       scenario->trace);
}

static bool open_law(struct demand *demand, const struct variant *variant, struct error *error)
{
    const struct scenario *scenario = demand->scenario;
    bool weibull = scenario->weibull > 0;
    struct popularity_law law = {weibull ? POPULARITY_WEIBULL : POPULARITY_ZIPF, scenario->objects,
                                 weibull ? scenario->weibull : variant->zipf, scenario->plateau,
                                 scenario->weibull_scale};
    return (demand->popularity = popularity_create(&law, error));
}

struct demand *demand_open(const struct experiment *experiment, const struct variant *variant,
                           const struct sim_layout *layout, struct error *error)
{
    struct demand *demand = allocated(malloc(sizeof *demand), error);
    if (!demand)
        return NULL;
    const struct scenario *scenario = experiment->scenario;
    *demand = (struct demand){experiment,
                              scenario,
                              variant_random(variant, STREAM_DEMAND),
                              variant_random(variant, STREAM_SIZES).state,
                              .chunking = variant->chunking,
                              .clients = layout->clients,
                              .client_count = layout->client_count};
    if (experiment->trial || !scenario_has_workload(scenario))
        return demand;
    if ((scenario->trace ? open_trace(demand, error) : open_law(demand, variant, error)) &&
        (scenario->demand_rule != DEMAND_GRAVITY || weigh_clients(demand, error)))
        return demand;
    demand_close(demand);
    return NULL;
}

void demand_close(struct demand *demand)
{
    if (!demand)
        return;
    trace_close(demand->trace);
    dictionary_free(&demand->names);
    free(demand->traced);
    free(demand->popularity);
    free(demand->cumulative);
    free(demand);
}

static uint32_t draw_client(struct demand *demand)
{
    if (!demand->cumulative)
        return demand->clients[random_below(&demand->random, demand->client_count)];
    uint32_t low = 0, high = demand->client_count - 1;
    double point = random_unit(&demand->random) * demand->cumulative[high];
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (demand->cumulative[middle] > point)
            high = middle;
        else
            low = middle + 1;
    }
    return demand->clients[low];
}

/* Exponential, with a mean of 1. */
static double draw_exponential(struct demand *demand)
{
    return -log(1 - random_unit(&demand->random));
}

/* Arrivals are a Poisson process that starts at 0. */
static uint64_t draw_time(struct demand *demand)
{
    if (demand->count)
        demand->time +=
            (uint64_t)(draw_exponential(demand) / demand->scenario->rate * SECOND + 0.5);
    return demand->time;
}

static uint32_t draw_segments(struct demand *demand, uint64_t size)
{
    const struct scenario *scenario = demand->scenario;
    double all = (double)experiment_segments(demand->experiment, size);
    if (scenario->read_shape == 0)
        return (uint32_t)all;
    double part = scenario->read_scale * pow(draw_exponential(demand), 1 / scenario->read_shape);
    return (uint32_t)fmin(floor(part * all) + 1, all);
}

uint64_t demand_size(const struct demand *demand, uint32_t object)
{
    if (demand->trace && demand->traced[object].size)
        return demand->traced[object].size;
    if (demand->experiment->deployed)
        return catalogue_size(demand->experiment->deployed->catalogue, object);
    struct size_range range = demand->scenario->object_size;
    struct random random = {demand->size_seed + object};
    return range.least + random_below(&random, range.most - range.least + 1);
}

static bool number_name(struct demand *demand, const char *name, uint32_t *object,
                        struct error *error)
{
    uint32_t known = demand->names.count;
    if ((*object = dictionary_add(&demand->names, name)) < known)
        return true;
    if (*object == DICTIONARY_ABSENT)
        return fail_memory(error);
    if (*object == DEMAND_NAME_LIMIT)
        return fail_input(error, "over the limit of %s distinct names", format_count(*object).text);
    if (!ARRAY_GROW(demand->traced, known, demand->traced_room))
        return fail_memory(error);
    demand->traced[*object] = (struct traced){0};
    return true;
}

static void draw_object(struct demand *demand, struct demand_request *request)
{
    const struct scenario *scenario = demand->scenario;
    if (scenario->shift_every && demand->count && demand->count % scenario->shift_every == 0)
        demand->shift = (demand->shift + scenario->shift_by) % scenario->objects;
    uint64_t rank = popularity_draw(demand->popularity, &demand->random);
    request->object =
        (uint32_t)(rank - demand->shift + (rank < demand->shift ? scenario->objects : 0));
}

/* The sampled segments of an object are numbered from 0, as if it had no others. */
static void next_of_trial(struct sim_trial *trial, struct demand_request *request)
{
    if (trial->next == trial->count)
        return;
    const struct trial_request *sampled = &trial->requests[trial->next++];
    uint64_t gap = sampled->time - MIN(sampled->time, trial->real_time);
    trial->real_time = sampled->time;
    trial->virtual_time += MIN(gap, trial->longest_gap);
    uint32_t segment = sampled->segment / trial->network->one_in;
    *request = (struct demand_request){.time = trial->virtual_time,
                                       .size = segment + 1,
                                       .first = segment,
                                       .segments = segment + 1,
                                       .wanted_first = segment,
                                       .wanted_end = segment + 1,
                                       .node = sampled->router,
                                       .object = (uint32_t)(sampled->object >> 32),
                                       .origin = trial->origin_at[sampled->egress],
                                       .weight = sampled->size,
                                       .is_whole = sampled->is_whole};
}

bool demand_next(struct demand *demand, struct demand_request *request, struct error *error)
{
    *request = (struct demand_request){.node = TOPOLOGY_NONE};
    if (demand->experiment->trial) {
        next_of_trial(demand->experiment->trial, request);
        return true;
    }
    if (demand->count && demand->count == demand->scenario->requests)
        return true;
    struct trace_request row = {0};
    if (demand->trace) {
        if (!experiment_next_row(demand->experiment, demand->trace, &row, &request->node, error))
            return false;
        if (!row.name)
            return true;
        if (!number_name(demand, row.name, &request->object, error))
            return trace_blame(demand->trace, error);
    } else {
        draw_object(demand, request);
    }
    if (demand->experiment->deployed)
        deployed_draw(demand->experiment->deployed, &demand->random, request);
    if (request->node == TOPOLOGY_NONE)
        request->node = draw_client(demand);
    request->time = demand->trace && trace_has_times(demand->trace) ? row.time : draw_time(demand);
    request->size = row.size ? row.size : demand_size(demand, request->object);
    if (demand->scenario->plans.chunking)
        chunked_draw(demand->scenario->plans.chunking, demand->chunking,
                     experiment_segments(demand->experiment, request->size), &demand->random,
                     request);
    else
        request->wanted_end = request->segments = draw_segments(demand, request->size);
    demand->count++;
    return true;
}

void demand_begin(struct demand *demand, const struct demand_request *request)
{
    if (demand->trace)
        demand->traced[request->object] =
            (struct traced){demand->traced[request->object].requests + 1, request->size};
}

uint64_t demand_count(const struct demand *demand)
{
    return demand->count;
}

double demand_popularity(const struct demand *demand, uint32_t object, uint32_t segment)
{
    const struct scenario *scenario = demand->scenario;
    double whole = demand->trace ? (double)demand->traced[object].requests
                                 : popularity_weight(demand->popularity,
                                                     (object + demand->shift) % scenario->objects);
    if (scenario->read_shape == 0)
        return whole;
    double part =
        segment / (double)experiment_segments(demand->experiment, demand_size(demand, object));
    return whole * exp(-pow(part / scenario->read_scale, scenario->read_shape));
}

const char *demand_name(const struct demand *demand, uint32_t object)
{
    return demand->trace ? demand->names.texts[object] : NULL;
}

#include "tools/sim/scenario/experiment.h"

#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <xxhash.h>

#include "common/log.h"
#include "control/topology/describe.h"
#include "control/topology/population.h"
#include "tools/sim/scenario/chunked.h"
#include "tools/sim/scenario/deployed.h"

bool experiment_find_client(const struct experiment *experiment, const char *name, uint32_t *node,
                            struct error *error)
{
    const struct topology *topology = experiment->topology;
    if (!topology_find(topology, name, node, error))
        return false;
    if (topology->nodes[*node].component == experiment->component)
        return true;
    if (!experiment->origins.count)
        return fail_input(error,
                          "'%.100s' cannot reach the origin, which is in the map's largest "
                          "component; choose one with --origin",
                          name);
    return fail_input(error, "'%.100s' cannot reach the origin at '%.100s': no links join them",
                      name, topology->nodes[*(uint32_t *)experiment->origins.items].id);
}

static bool check_segments(const struct experiment *experiment, uint64_t size, struct error *error)
{
    return experiment_segments(experiment, size) <= SEGMENT_LIMIT ||
           fail_input(error, "%s is over the limit of %s segments; raise --segment-size",
                      format_size(size).text, format_count(SEGMENT_LIMIT).text);
}

bool experiment_next_row(const struct experiment *experiment, struct trace *trace,
                         struct trace_request *request, uint32_t *node, struct error *error)
{
    *node = TOPOLOGY_NONE;
    if (!trace_next(trace, request, error))
        return false;
    return ((!request->node || experiment_find_client(experiment, request->node, node, error)) &&
            check_segments(experiment, request->size, error)) ||
           trace_blame(trace, error);
}

static void add_to_hash(struct experiment *experiment, const void *bytes, size_t size)
{
    experiment->input_hash = XXH3_64bits_withSeed(bytes, size, experiment->input_hash);
}

static void hash_map(struct experiment *experiment)
{
    const struct topology *topology = experiment->topology;
    for (uint32_t i = 0; i < topology->node_count; i++)
        add_to_hash(experiment, topology->nodes[i].id, strlen(topology->nodes[i].id));
    for (const struct topology_link *link = topology->links, *end = link + topology->link_count;
         link < end; link++) {
        double values[] = {link->ends[0],
                           link->ends[1],
                           (double)link->delay,
                           link->bandwidth,
                           isnan(link->loss) ? -1 : link->loss,
                           link->queue};
        add_to_hash(experiment, values, sizeof values);
    }
    if (experiment->population)
        add_to_hash(experiment, experiment->population, topology->node_count * sizeof(double));
}

static double most_segments(const struct experiment *experiment)
{
    return (double)experiment_segments(experiment, experiment->scenario->object_size.most);
}

static bool survey_rows(struct experiment *experiment, struct trace *trace, struct error *error)
{
    uint64_t most = experiment->requests, count = 0, second = 0, in_second = 0, segments = 0;
    for (; !most || count < most; count++) {
        struct trace_request request;
        uint32_t node;
        if (!experiment_next_row(experiment, trace, &request, &node, error))
            return false;
        if (!request.name)
            break;
        add_to_hash(experiment, (uint64_t[]){request.time, request.size, node},
                    3 * sizeof(uint64_t));
        add_to_hash(experiment, request.name, strlen(request.name));
        in_second = request.time / SECOND == second ? in_second + 1 : 1;
        second = request.time / SECOND;
        if (trace_has_times(trace))
            experiment->peak_rate = fmax(experiment->peak_rate, (double)in_second);
        segments += request.size ? experiment_segments(experiment, request.size) : 0;
    }
    if (count < most)
        log_note("%s has only %s requests", experiment->scenario->trace, format_count(count).text);
    if (segments)
        experiment->mean_segments = (double)segments / (double)count;
    experiment->most_names =
        segments ? (double)segments : (double)count * most_segments(experiment);
    experiment->requests = count;
    return count || fail_input(error, "%s has no requests", experiment->scenario->trace);
}

static bool survey_trace(struct experiment *experiment, struct error *error)
{
    const struct scenario *scenario = experiment->scenario;
    struct stat status;
    if (!strcmp(scenario->trace, "-") || (stat(scenario->trace, &status) == 0 &&
                                          !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode))) {
        bool in_objects = !((struct capacity *)scenario->caches.items)->in_bytes;
        if (experiment->run_count > 1 || scenario->journal ||
            (scenario->segment_size && in_objects))
            return fail_input(error,
                              "%s can be read only once; a sweep, a journal, or segments in "
                              "a cache of objects need a file",
                              scenario->trace);
        return true;
    }
    struct trace *trace = trace_open(scenario->trace, error);
    bool surveyed = trace && survey_rows(experiment, trace, error);
    trace_close(trace);
    return surveyed;
}

static bool size_workload(struct experiment *experiment, struct error *error)
{
    const struct scenario *scenario = experiment->scenario;
    bool in_bytes = ((struct capacity *)scenario->caches.items)->in_bytes;
    experiment->segment_size = scenario->segment_size ? scenario->segment_size
                               : in_bytes             ? PAYLOAD_LIMIT
                                                      : TRACE_SIZE_LIMIT;
    experiment->real_payloads = in_bytes && experiment->segment_size <= PAYLOAD_LIMIT;
    experiment->mean_segments =
        (double)(experiment_segments(experiment, scenario->object_size.least) +
                 experiment_segments(experiment, scenario->object_size.most)) /
        2;
    experiment->requests = scenario->requests;
    experiment->peak_rate = scenario->rate;
    experiment->most_names = scenario->trace ? INFINITY
                                             : (double)MIN(scenario->objects, scenario->requests) *
                                                   most_segments(experiment);
    if (!check_segments(experiment, scenario->object_size.most, error))
        return scenario_blame(scenario, "object_size", 0, error);
    if (scenario->trace && !survey_trace(experiment, error))
        return false;
    experiment->most_names += mobile_most_names(&scenario->mobile);
    if (!scenario->trace &&
        (double)scenario->requests / scenario->rate > (double)TIME_LIMIT / SECOND / 2)
        return fail_input(error, "the requests would take over 100 years; raise --rate");
    if (experiment->requests && scenario->warmup >= experiment->requests)
        return fail_in_scenario(scenario, "warmup", 0, error,
                                "leaves none of the %s requests to count",
                                format_count(experiment->requests).text);
    return true;
}

static bool count_runs(struct experiment *experiment, struct error *error)
{
    const struct scenario *scenario = experiment->scenario;
    experiment->seed_count = MAX(scenario->seed_count, scenario->seeds.count);
    experiment->run_count = experiment->seed_count * scenario->caches.count *
                            scenario->presets.count * MAX(scenario->evictions.count, 1) *
                            MAX(scenario->zipfs.count, 1) * MAX(scenario->chunkings.count, 1) *
                            MAX(scenario->forwardings.count, 1);
    return experiment->run_count <= RUN_LIMIT ||
           fail_input(error, "the sweep has %s runs; the limit is %s",
                      format_count(experiment->run_count).text, format_count(RUN_LIMIT).text);
}

static bool measure_map(struct experiment *experiment, struct error *error)
{
    const struct scenario *scenario = experiment->scenario;
    size_t size = experiment->topology->node_count * sizeof(double);
    if (scenario->demand_rule == DEMAND_GRAVITY || scenario->origin_rule == ORIGINS_BY_GRAVITY) {
        experiment->population = allocated(arena_alloc(&experiment->arena, size), error);
        if (!experiment->population || !population_read(experiment->topology, scenario->population,
                                                        experiment->population, error))
            return false;
    }
    hash_map(experiment);
    return (experiment->betweenness = allocated(arena_alloc(&experiment->arena, size), error)) &&
           topology_betweenness(experiment->topology, experiment->betweenness, error);
}

static bool check_moves(const struct experiment *experiment, struct error *error)
{
    const struct scenario *scenario = experiment->scenario;
    const struct mobile_settings *mobile = &scenario->mobile;
    for (size_t i = 0; i < mobile->itinerary.count; i++) {
        uint32_t node;
        if (!experiment_find_client(experiment, ((const char **)mobile->itinerary.items)[i], &node,
                                    error))
            return scenario_blame(scenario, "move_to", i, error);
    }
    if (mobile->link_gap >= mobile->move_every)
        return fail_input(error, "--link-gap, %s, must be less than --move-every",
                          format_duration(mobile->link_gap).text);
    return mobile_most_pending(mobile) <= PENDING_LIMIT ||
           fail_input(error,
                      "the streams could have over the limit of %s Interests out at once; "
                      "lower --mobile or --mobile-rate",
                      format_count(PENDING_LIMIT).text);
}

static bool check_greedy_routing(const struct experiment *experiment, struct error *error)
{
    const struct scenario *scenario = experiment->scenario;
    const char *key;
    if (!embedder_check(&scenario->loop.greedy, experiment->topology, &key, error))
        return scenario_blame(scenario, key, 0, error);
    return !scenario->mobile.calls || check_moves(experiment, error);
}

static bool open_plans(struct experiment *experiment, struct error *error)
{
    const struct scenario *scenario = experiment->scenario;
    if (scenario->plans.deployment)
        return deployed_open(experiment, &experiment->input_hash, error);
    if (scenario->plans.chunking)
        return chunked_check(scenario, &experiment->input_hash, error);
    return (!scenario->plan && !scenario->chunk_plan) ||
           fail_input(error, "only 'cairn sim' takes a plan");
}

enum { COLON_LIMIT = 32 };

/* Each reader takes a copy of the text that it may cut up. */
typedef bool item_reader(struct experiment *experiment, char *text, void *item,
                         struct error *error);

static bool is_repeat(const struct list *nodes, uint32_t node)
{
    for (size_t i = 0; i < nodes->count; i++)
        if (((const uint32_t *)nodes->items)[i] == node)
            return true;
    return false;
}

static bool read_origin(struct experiment *experiment, char *text, void *item, struct error *error)
{
    uint32_t *node = item;
    if (!topology_find(experiment->topology, text, node, error))
        return false;
    if (!experiment->origins.count)
        experiment->component = experiment->topology->nodes[*node].component;
    if (is_repeat(&experiment->origins, *node))
        return fail_input(error, "'%.100s' is given twice", text);
    return experiment_find_client(experiment, text, node, error);
}

static bool read_client(struct experiment *experiment, char *text, void *item, struct error *error)
{
    return experiment_find_client(experiment, text, item, error) &&
           (!is_repeat(&experiment->clients, *(uint32_t *)item) ||
            fail_input(error, "'%.100s' is given twice", text));
}

static bool read_router_cache(struct experiment *experiment, char *text, void *item,
                              struct error *error)
{
    bool in_bytes = ((struct capacity *)experiment->scenario->caches.items)->in_bytes;
    return router_cache_parse(experiment->topology, text, in_bytes, item, error);
}

/* Cuts "@FROM[..UNTIL]" off the text. */
static bool read_times(char *text, struct outage *outage, struct error *error)
{
    *outage = (struct outage){.node = TOPOLOGY_NONE, .link = TOPOLOGY_NONE, .until = NEVER};
    char *at = strrchr(text, '@'), *dots = at ? strstr(at, "..") : NULL;
    if (!at)
        return fail_input(error, "'%.100s' has no times; add @10s, or @10s..20s for a return",
                          text);
    *at = '\0';
    if (dots)
        *dots = '\0';
    if (!parse_duration(text_trim(at + 1), &outage->from, error) ||
        (dots && !parse_duration(text_trim(dots + 2), &outage->until, error)))
        return false;
    if (outage->from > TIME_LIMIT || (dots && outage->until > TIME_LIMIT))
        return fail_input(error, "the time is past the limit of 200 years");
    return outage->from < outage->until ||
           fail_input(error, "the return must come after the failure");
}

static bool read_router_outage(struct experiment *experiment, char *text, void *item,
                               struct error *error)
{
    struct outage *outage = item;
    return read_times(text, outage, error) &&
           topology_find(experiment->topology, text_trim(text), &outage->node, error);
}

static bool read_link_outage(struct experiment *experiment, char *text, void *item,
                             struct error *error)
{
    struct outage *outage = item;
    if (!read_times(text, outage, error))
        return false;
    text = text_trim(text);
    error_set(error, ERROR_INPUT, "expected a link such as r1:r2, not '%.100s'", text);
    /* A name may hold a colon, so each is tried; a miss searches the map for a like name. */
    size_t tried = 0;
    for (char *colon = text; tried++ < COLON_LIMIT && (colon = strchr(colon, ':'));
         *colon++ = ':') {
        uint32_t a, b;
        *colon = '\0';
        if (!topology_find(experiment->topology, text, &a, error) ||
            !topology_find(experiment->topology, colon + 1, &b, error))
            continue;
        outage->link = topology_link_between(experiment->topology, a, b);
        return outage->link != TOPOLOGY_NONE ||
               fail_input(error, "no link joins '%.100s' and '%.100s'", text, colon + 1);
    }
    return false;
}

/* Appends to `into` an item for each of a key's texts. */
static bool read_items(struct experiment *experiment, const char *key, struct list texts,
                       item_reader *read, struct list *into, size_t item_size, struct error *error)
{
    char *items = arena_alloc(&experiment->arena, (into->count + texts.count) * item_size);
    if (!items)
        return fail_memory(error);
    into->items = into->count ? memcpy(items, into->items, into->count * item_size) : items;
    for (size_t i = 0; i < texts.count; i++, into->count++) {
        const char *text = ((const char **)texts.items)[i];
        char *copy = allocated(arena_copy_text(&experiment->arena, text), error);
        if (!copy || !read(experiment, copy, items + into->count * item_size, error))
            return scenario_blame(experiment->scenario, key, i, error);
    }
    return true;
}

static bool check_origin_count(const struct experiment *experiment, struct error *error)
{
    const struct topology *topology = experiment->topology;
    uint64_t count = MAX(experiment->origins.count, experiment->scenario->origin_count);
    if (count > topology->largest_component)
        error_set(error, ERROR_INPUT, "the map has only %u connected routers",
                  topology->largest_component);
    else if (count * topology->node_count > ROUTE_LIMIT)
        error_set(error, ERROR_INPUT, "routers times origins is over the limit of %s",
                  format_count(ROUTE_LIMIT).text);
    else
        return true;
    return scenario_blame(experiment->scenario, experiment->origins.count ? "origin" : "origins", 0,
                          error);
}

static bool read_silences(struct experiment *experiment, struct error *error)
{
    const struct scenario *scenario = experiment->scenario;
    struct list *outages = &experiment->outages;
    size_t first = outages->count;
    if (!read_items(experiment, "silence_router", scenario->silent_routers, read_router_outage,
                    outages, sizeof(struct outage), error) ||
        !read_items(experiment, "silence_link", scenario->silent_links, read_link_outage, outages,
                    sizeof(struct outage), error))
        return false;
    for (size_t i = first; i < outages->count; i++)
        ((struct outage *)outages->items)[i].silent = true;
    return true;
}

/* Finds in the map the origins, clients, outages and router caches that a scenario names. Fills
 * those lists of the experiment, and its component. Errors name the flag or line. */
static bool named_nodes_resolve(struct experiment *experiment, struct error *error)
{
    const struct scenario *scenario = experiment->scenario;
    return read_items(experiment, "origin", scenario->origins, read_origin, &experiment->origins,
                      sizeof(uint32_t), error) &&
           check_origin_count(experiment, error) &&
           read_items(experiment, "client", scenario->clients, read_client, &experiment->clients,
                      sizeof(uint32_t), error) &&
           read_items(experiment, "router_cache", scenario->router_caches, read_router_cache,
                      &experiment->router_caches, sizeof(struct router_cache), error) &&
           read_items(experiment, "fail_router", scenario->fail_routers, read_router_outage,
                      &experiment->outages, sizeof(struct outage), error) &&
           read_items(experiment, "fail_link", scenario->fail_links, read_link_outage,
                      &experiment->outages, sizeof(struct outage), error) &&
           read_silences(experiment, error);
}

bool experiment_open(struct experiment *experiment, const struct scenario *scenario,
                     struct error *error)
{
    *experiment = (struct experiment){.scenario = scenario};
    if (!count_runs(experiment, error) ||
        !(experiment->topology = topology_load(scenario->topology, scenario->delay, error)))
        return false;
    topology_log_notes(experiment->topology);
    return named_nodes_resolve(experiment, error) && open_plans(experiment, error) &&
           check_greedy_routing(experiment, error) && forwarding_choices_check(experiment, error) &&
           measure_map(experiment, error) && size_workload(experiment, error);
}

void experiment_close(struct experiment *experiment)
{
    topology_free(experiment->topology);
    arena_free(&experiment->arena);
}

struct topology_link experiment_link(const struct experiment *experiment, uint32_t index)
{
    const struct scenario *scenario = experiment->scenario;
    struct topology_link link = experiment->topology->links[index];
    if (scenario->ideal_links || link.bandwidth == 0)
        link.bandwidth = scenario->bandwidth;
    if (scenario->ideal_links || isnan(link.loss))
        link.loss = scenario->loss;
    if (scenario->ideal_links || !link.queue)
        link.queue = (uint32_t)scenario->queue;
    return link;
}

/* Takes the lowest digit off a number whose base changes from digit to digit. */
static size_t take_digit(size_t *number, size_t base)
{
    size_t digit = *number % base;
    *number /= base;
    return digit;
}

struct variant experiment_variant(const struct experiment *experiment, size_t index)
{
    const struct scenario *scenario = experiment->scenario;
    struct variant variant = {index, STRATEGY_UNCHOSEN, .zipf = NAN};
    const uint64_t *seeds = scenario->seeds.items;
    size_t seed = take_digit(&index, experiment->seed_count);
    variant.seed = scenario->seed_count ? seeds[0] + seed : seeds[seed];
    variant.cache =
        ((struct capacity *)scenario->caches.items)[take_digit(&index, scenario->caches.count)];
    if (scenario->zipfs.count)
        variant.zipf = ((double *)scenario->zipfs.items)[take_digit(&index, scenario->zipfs.count)];
    if (scenario->chunkings.count)
        variant.chunking =
            ((int *)scenario->chunkings.items)[take_digit(&index, scenario->chunkings.count)];
    if (scenario->forwardings.count)
        variant.forwarding = (struct forwarding_choice *)scenario->forwardings.items +
                             take_digit(&index, scenario->forwardings.count);
    if (scenario->evictions.count)
        variant.strategy.eviction =
            ((int *)scenario->evictions.items)[take_digit(&index, scenario->evictions.count)];
    variant.strategy.preset = ((int *)scenario->presets.items)[index];
    variant.strategy.admission = scenario->admission;
    variant.strategy.search = scenario->search;
    return variant;
}

/* Turns a finished run's counts into metrics. docs/reference/simulator.md defines each. */
#include <math.h>

#include "common/json.h"
#include "tools/report/statistics.h"
#include "tools/sim/scenario/chunked.h"
#include "tools/sim/scenario/deployed.h"
#include "tools/sim/scenario/names.h"
#include "tools/sim/state.h"

/* A link with less than this part of the busiest one's load sees too few requests to judge. */
#define JUDGED_LOAD 0.1

/* An object being filled, which remembers if memory ran out. */
struct json_record {
    json_t *object;
    bool *whole;
};

static void put(struct json_record record, const char *key, json_t *value)
{
    *record.whole &= json_object_set_new(record.object, key, value) == 0;
}

static void put_count(struct json_record record, const char *key, uint64_t count)
{
    put(record, key, json_integer((json_int_t)count));
}

static void put_real(struct json_record record, const char *key, double value)
{
    put(record, key, json_real_or_null(value));
}

/* A new record at the end of an array. */
static struct json_record add_record(json_t *array, bool *whole)
{
    json_t *object = json_object();
    bool added = json_array_append_new(array, object) == 0;
    *whole &= added;
    return (struct json_record){added ? object : NULL, whole};
}

static double ratio(uint64_t part, uint64_t all)
{
    return (double)part / (double)all;
}

static void put_tally(struct json_record record, const struct sim_tally *tally)
{
    put_count(record, "requests", tally->requests);
    put_count(record, "unanswered", tally->unanswered);
    put_count(record, "hits", tally->hits);
    put_real(record, "hit_ratio", ratio(tally->hits, tally->requests));
    put_real(record, "byte_hit_ratio", tally->hit_bytes / tally->bytes);
    put_count(record, "hops", tally->segment_hops);
    put_real(record, "mean_hops", ratio(tally->segment_hops, tally->segments));
    put_real(record, "footprint_reduction", 1 - tally->footprint / tally->direct_footprint);
    put_real(record, "path_stretch", tally->stretch / (double)tally->segments);
    put_real(record, "mean_latency_ms",
             tally->latency / (double)(tally->requests - tally->unanswered) / MILLISECOND);
    put_count(record, "retransmissions", tally->retransmissions);
}

void tally_sum(struct sim_tally *total, const struct sim_tally *tally)
{
    total->requests += tally->requests, total->unanswered += tally->unanswered;
    total->hits += tally->hits, total->retransmissions += tally->retransmissions;
    total->segments += tally->segments, total->segment_hops += tally->segment_hops;
    total->bytes += tally->bytes, total->hit_bytes += tally->hit_bytes;
    total->direct_footprint += tally->direct_footprint;
    total->stretch += tally->stretch, total->latency += tally->latency;
}

/* Steps *id, from 0, through what a router's cache holds. */
static bool next_cached(const struct sim_router *router, uint32_t *id, struct content *content)
{
    const struct store *store = engine_store(router->engine);
    while (++*id <= store->highest_id) {
        const struct stored *stored = store_entry(store, *id);
        if (stored && content_of(stored_name(stored), content))
            return true;
    }
    return false;
}

/* NAN for an empty cache. */
static double popularity_per_byte(const struct sim *sim, const struct sim_router *router)
{
    double popularity = 0, bytes = 0;
    struct content content;
    for (uint32_t id = 0; next_cached(router, &id, &content);) {
        popularity += demand_popularity(sim->demand, content.object, content.segment);
        bytes += (double)content_bytes(sim->experiment, sim->demand, content);
    }
    return bytes > 0 ? popularity / bytes : NAN;
}

static void put_contents(struct json_record record, const struct sim *sim,
                         const struct sim_router *router)
{
    json_t *names = json_array();
    struct content content;
    for (uint32_t id = 0; next_cached(router, &id, &content);) {
        char number[16], segment[24] = "";
        snprintf(number, sizeof number, "/%u", content.object);
        if (content.segment)
            snprintf(segment, sizeof segment, "/seg=%u", content.segment);
        const char *name = demand_name(sim->demand, content.object);
        *record.whole &=
            json_array_append_new(names, json_sprintf("%s%s", name ? name : number, segment)) == 0;
    }
    put(record, "contents", names);
}

static void put_cooperation(struct json_record record, const struct router_counts *counts)
{
#define PUT_COUNT(name) put_count(record, #name, counts->name);
    COOPERATION_COUNTS(PUT_COUNT)
}

static void put_router(struct json_record record, const struct sim *sim, uint32_t index,
                       uint64_t segments)
{
    const struct topology_node *node = &sim->topology->nodes[index];
    const struct sim_router *router = &sim->routers[index];
    bool origin = false;
    for (uint32_t i = 0; i < sim->layout.origin_count; i++)
        origin |= sim->layout.origins[i] == index;
    uint64_t bytes = 0;
    for (uint32_t i = 0; i < node->degree; i++)
        bytes += router->ports[i].bytes;
    struct router_counts counts = router_counts(router);

    put(record, "node", json_string(node->id));
    put(record, "label", node->label ? json_string(node->label) : json_null());
    put(record, "origin", json_boolean(origin));
    put_count(record, "capacity", sim->layout.caches[index]);
    put_tally(record, &router->tally);
    put_count(record, "interests", counts.hits + counts.misses);
    put_count(record, "cache_hits", counts.hits);
    put_real(record, "cache_hit_ratio", ratio(counts.hits, counts.hits + counts.misses));
    put_count(record, "entries", engine_store(router->engine)->entries);
    put_count(record, "evictions", counts.evictions);
    put_real(record, "origin_load", ratio(router->origin_requests, segments));
    put_count(record, "bytes_sent", bytes);
    put_count(record, "control_bytes", router->control_bytes);
    put_cooperation(record, &counts);
    put_real(record, "betweenness", sim->experiment->betweenness[index]);
    put_real(record, "popularity_per_byte", popularity_per_byte(sim, router));
    if (sim->scenario->contents)
        put_contents(record, sim, router);
}

/* Bits a second in the busier direction. */
static double load_of(const struct sim *sim, const struct sim_link *link)
{
    return 8.0 * SECOND *
           ratio(MAX(link->ports[0]->bytes, link->ports[1]->bytes),
                 sim->events.now - sim->counting_since);
}

static void put_link(struct json_record record, const struct sim *sim, const struct sim_link *link)
{
    put(record, "from", json_string(sim->topology->nodes[link->properties.ends[0]].id));
    put(record, "to", json_string(sim->topology->nodes[link->properties.ends[1]].id));
    put_count(record, "packets", link->packets);
    put_count(record, "bytes", link->ports[0]->bytes + link->ports[1]->bytes);
    put_real(record, "load_mbps", load_of(sim, link) / 1e6);
    put_real(record, "utilisation", load_of(sim, link) / link->properties.bandwidth);
    put_count(record, "drops", link->drops);
}

static void put_settings(struct json_record record, const struct variant *variant)
{
    put_count(record, "run", variant->index);
    put(record, "strategy", json_string(presets[variant->strategy.preset].name));
    put(record, "eviction", json_string(strategy_eviction(&variant->strategy)->name));
    if (variant->forwarding)
        put(record, "forwarding", json_string(variant->forwarding->label));
    put_count(record, "cache", variant->cache.amount);
    put(record, "cache_unit", json_string(variant->cache.in_bytes ? "bytes" : "objects"));
    put_real(record, "zipf", variant->zipf);
    put_count(record, "seed", variant->seed);
}

/* Returns the segments that were delivered. */
static uint64_t put_router_totals(struct json_record record, const struct sim *sim)
{
    /* The network's hops and footprint are what its links carried: Data that several requests
     * shared counts once, and Data that was lost counts too. */
    struct sim_tally total = {.footprint = sim->footprint};
    uint64_t origin_requests = 0, evictions = 0, control_bytes = 0, pit_drops = 0;
    struct pairs coupling = {0};
    struct router_counts cooperation = {0};
    for (uint32_t i = 0; i < sim->topology->node_count; i++) {
        const struct sim_router *router = &sim->routers[i];
        struct router_counts counts = router_counts(router);
        tally_sum(&total, &router->tally);
        origin_requests += router->origin_requests, control_bytes += router->control_bytes;
        evictions += counts.evictions, pit_drops += counts.pit_drops;
#define ADD_COUNT(name) cooperation.name += counts.name;
        COOPERATION_COUNTS(ADD_COUNT)
        double popularity = popularity_per_byte(sim, router);
        if (!isnan(popularity))
            pairs_add(&coupling, sim->experiment->betweenness[i], popularity);
    }
    put_tally(record, &total);
    put_count(record, "hops", sim->hops);
    put_count(record, "segments", total.segments);
    put_count(record, "origin_requests", origin_requests);
    put_real(record, "origin_load", ratio(origin_requests, total.segments));
    put_count(record, "evictions", evictions);
    put_count(record, "control_bytes", control_bytes);
    put_cooperation(record, &cooperation);
    put_real(record, "coupling_factor", pairs_correlation(&coupling));
    put_count(record, "pit_drops", pit_drops);
    return total.segments;
}

static void put_forwarding(struct json_record record, const struct sim *sim)
{
    uint64_t forwarded = 0;
    for (uint32_t i = 0; i < sim->topology->node_count; i++)
        forwarded += router_counts(&sim->routers[i]).forwarded;
    put_count(record, "forwarded_interests", forwarded);
    put_count(record, "routes_learned", sim->routes_learned);
    put_count(record, "routes_forgotten", sim->routes_forgotten);
}

static void put_link_totals(struct json_record record, const struct sim *sim)
{
    double sum = 0, most = NAN;
    for (uint32_t i = 0; i < sim->topology->link_count; i++) {
        sum += load_of(sim, &sim->links[i]);
        most = fmax(most, load_of(sim, &sim->links[i]));
    }
    put_count(record, "queue_drops", sim->queue_drops);
    put_count(record, "loss_drops", sim->lost);
    put_count(record, "failure_drops", sim->failure_drops);
    put_real(record, "mean_link_load_mbps", sum / sim->topology->link_count / 1e6);
    put_real(record, "max_link_load_mbps", most / 1e6);
}

/* How the links' loads compare with those of the deployment plan. */
static void put_plan_errors(struct json_record run, const struct sim *sim)
{
    const struct deployed *deployed = sim->experiment->deployed;
    double asked = 0, busiest = 0, predicted = 0, simulated = 0, apart = 0, worst = 0;
    for (uint32_t node = 0; node < sim->topology->node_count; node++)
        asked += sim->routers[node].tally.bytes;
    for (uint32_t i = 0; i < sim->topology->link_count; i++)
        busiest = fmax(busiest, deployed->loads[i]);
    for (uint32_t i = 0; i < sim->topology->link_count; i++) {
        /* At the plan's traffic, whatever the run's rate was. */
        double load = sim->links[i].content / asked * deployed->traffic, due = deployed->loads[i];
        struct json_record link = {json_array_get(json_object_get(run.object, "links"), i),
                                   run.whole};
        if (link.object) {
            put_real(link, "planned_mbps", due / 1e6);
            put_real(link, "simulated_mbps", load / 1e6);
        }
        predicted += due, simulated += load, apart += fabs(load - due);
        if (due >= JUDGED_LOAD * busiest)
            worst = fmax(worst, fabs(load / due - 1));
    }
    put_real(run, "plan_excess", simulated / predicted - 1);
    put_real(run, "plan_error", apart / predicted);
    put_real(run, "plan_worst_error", worst);
}

/* Of every run, a large sweep's details would fill gigabytes. */
static bool wants_details(const struct sim *sim)
{
    return sim->variant.index % sim->experiment->seed_count == 0 || sim->scenario->contents ||
           sim->scenario->outputs.rows >= ROWS_ROUTERS;
}

json_t *measure_run(struct sim *sim)
{
    bool whole = true;
    struct json_record run = {json_object(), &whole};
    put_settings(run, &sim->variant);
    if (sim->scenario->chunk_plan)
        put(run, "chunking", json_string(chunking_names[sim->variant.chunking]));
    uint64_t segments = put_router_totals(run, sim);
    put_link_totals(run, sim);
    if (sim->variant.forwarding)
        put_forwarding(run, sim);
    put_real(run, "p50_latency_ms", histogram_quantile(&sim->latencies, 0.5) / MILLISECOND);
    put_real(run, "p99_latency_ms", histogram_quantile(&sim->latencies, 0.99) / MILLISECOND);
    put_real(run, "duration_s", ratio(sim->events.now, SECOND));
    if (sim->controller)
        put(run, "controller", controller_summary(sim));
    whole &= mobile_measure(sim, run.object);
    if (wants_details(sim)) {
        json_t *routers = json_array(), *links = json_array();
        for (uint32_t i = 0; i < sim->topology->node_count; i++)
            put_router(add_record(routers, &whole), sim, i, segments);
        for (uint32_t i = 0; i < sim->topology->link_count; i++)
            put_link(add_record(links, &whole), sim, &sim->links[i]);
        put(run, "routers", routers);
        put(run, "links", links);
    }
    if (sim->experiment->deployed)
        put_plan_errors(run, sim);
    return json_if_whole(run.object, whole);
}

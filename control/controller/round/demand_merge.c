#include "control/controller/round/demand_merge.h"

#include <bloom.h>

#include "common/array.h"
#include "common/random.h"
#include "common/sort.h"
#include "lookup/index/hash_index.h"

#define NO_ORIGIN UINT32_MAX
enum { BLOOM_LEAST = 1000, USUAL_PACKET_SIZE = 1000 };
enum { UNANSWERED_COUNTED = 2, UNANSWERED_SAMPLED = 8 }; /* Interests that may bring no Data */

struct listed {
    struct name name;
    uint32_t origin, segments, packet_size;
    uint32_t object; /* its number in the problem */
    double interests;
};

struct merge {
    struct merged_demand *merged;
    const struct demand_report *reports;
    uint32_t routers;
    struct regions regions;
    struct hash_index index; /* of places in `listed`, from 1 */
    uint64_t seed;           /* of its hashes: clients choose the names, and could aim collisions */
    struct listed *listed;
    uint32_t count;
    double mean_segments, mean_packet;
    bool in_bytes;
    struct error *error;
};

#define IN_MERGED(merge, pointer, count) \
    ARRAY_IN(&(merge)->merged->arena, pointer, count, (merge)->error)

static const struct report_row *end_of(const struct demand_report *report)
{
    return report->row_count ? report->rows + report->row_count : report->rows;
}

static struct listed *find(const struct merge *merge, struct name name, uint64_t hash)
{
    struct probe probe = hash_index_probe(&merge->index, hash);
    for (uint32_t ref; (ref = hash_index_next(&merge->index, &probe));)
        if (name_equal(merge->listed[ref - 1].name, name))
            return &merge->listed[ref - 1];
    return NULL;
}

static uint64_t hash_of(const struct merge *merge, struct name name)
{
    return name_hash(name, merge->seed);
}

static void list(struct merge *merge, struct name name)
{
    uint64_t hash = hash_of(merge, name);
    if (find(merge, name, hash))
        return;
    const struct name_row *origin = name_table_longest(&merge->merged->origins, name);
    merge->listed[merge->count++] =
        (struct listed){name, .origin = origin ? *(const uint32_t *)origin->value : NO_ORIGIN};
    hash_index_insert(&merge->index, hash, merge->count);
}

/* Most names are asked for once. A Bloom filter remembers those in two bytes each, and only a name
 * that comes again, at any router, gets a row. */
static bool list_repeated(struct merge *merge, size_t rows)
{
    struct bloom seen;
    if (bloom_init(&seen, (int)MAX(rows, BLOOM_LEAST), 0.001) != 0)
        return fail_memory(merge->error);
    for (const struct demand_report *report = merge->reports;
         report < merge->reports + merge->routers; report++)
        for (const struct report_row *row = report->rows; row < end_of(report); row++)
            if (merge->count < PROBLEM_OBJECT_LIMIT &&
                (row->interests > report->stride * 1.001 ||
                 bloom_add(&seen, row->name.bytes, (int)row->name.size) == 1))
                list(merge, row->name);
    bloom_free(&seen);
    return true;
}

static void measure_objects(struct merge *merge)
{
    for (const struct demand_report *report = merge->reports;
         report < merge->reports + merge->routers; report++) {
        merge->in_bytes |= report->in_bytes;
        for (const struct report_row *row = report->rows; row < end_of(report); row++) {
            struct listed *listed = find(merge, row->name, hash_of(merge, row->name));
            merge->merged->one_hit_names += !listed;
            if (!listed)
                continue;
            listed->interests += row->interests;
            listed->segments = MAX(MAX(listed->segments, row->segments), 1);
            listed->packet_size = MAX(listed->packet_size, row->packet_size);
        }
    }
    double interests = 0, requests = 0, sized = 0, bytes = 0;
    for (const struct listed *listed = merge->listed; listed < merge->listed + merge->count;
         listed++) {
        interests += listed->interests, requests += listed->interests / listed->segments;
        sized += listed->packet_size ? listed->interests : 0;
        bytes += listed->interests * listed->packet_size;
    }
    merge->mean_segments = requests > 0 ? interests / requests : 1;
    merge->mean_packet = sized > 0 ? bytes / sized : USUAL_PACKET_SIZE;
    merge->merged->mean_segments = merge->mean_segments;
}

/* What caches hold is each packet once, however often it is requested. */
static void measure_packets(struct merge *merge)
{
    double packets = 0, bytes = 0;
    for (const struct listed *listed = merge->listed; listed < merge->listed + merge->count;
         listed++) {
        double requested = listed->packet_size ? MIN(listed->interests, listed->segments) : 0;
        packets += requested;
        bytes += requested * listed->packet_size;
    }
    merge->merged->packets = packets + (double)merge->merged->one_hit_names;
    double mean = packets > 0 ? bytes / packets : merge->mean_packet;
    merge->merged->packet_size = merge->in_bytes ? mean : 1;
}

/* Anyone can ask for names that do not exist, and placing those would push real objects out. A
 * sample may miss the Data of a few Interests, so it takes more of them to be sure. */
static void ignore_unanswered(struct merge *merge)
{
    uint32_t stride = 1;
    for (uint32_t router = 0; router < merge->routers; router++)
        stride = MAX(stride, merge->reports[router].stride);
    double most = stride == 1 ? UNANSWERED_COUNTED : UNANSWERED_SAMPLED * (double)stride;
    for (struct listed *listed = merge->listed; listed < merge->listed + merge->count; listed++)
        if (!listed->packet_size && listed->interests > most)
            listed->origin = NO_ORIGIN;
}

static bool fill_objects(struct merge *merge)
{
    struct problem *problem = &merge->merged->problem;
    struct problem_object *objects;
    if (!IN_MERGED(merge, objects, merge->count))
        return false;
    for (struct listed *listed = merge->listed; listed < merge->listed + merge->count; listed++) {
        if (listed->origin == NO_ORIGIN)
            continue;
        uint64_t packet = listed->packet_size ? listed->packet_size : (uint64_t)merge->mean_packet;
        listed->object = problem->object_count++;
        objects[listed->object] = (struct problem_object){
            listed->name.bytes, (uint32_t)listed->name.size, listed->origin,
            listed->segments * (merge->in_bytes ? packet : 1), .segments = listed->segments};
    }
    problem->objects = objects;
    return true;
}

/* Returns the router's requests. `row_of` is by object, and counts from 1. */
static double add_demand(struct merge *merge, uint32_t router, struct problem_demand *demand,
                         size_t *row_of)
{
    const struct demand_report *report = &merge->reports[router];
    size_t *count = &merge->merged->problem.demand_count, first = *count;
    double unlisted = report->interests, requests = 0;
    for (const struct report_row *row = report->rows; row < end_of(report); row++) {
        const struct listed *listed = find(merge, row->name, hash_of(merge, row->name));
        unlisted -= listed ? row->interests : 0;
        if (!listed || listed->origin == NO_ORIGIN)
            continue;
        if (row_of[listed->object] <= first) {
            demand[*count] = (struct problem_demand){router, listed->object, 0};
            row_of[listed->object] = ++*count;
        }
        demand[row_of[listed->object] - 1].requests += row->interests / listed->segments;
        requests += row->interests / listed->segments;
    }
    return requests + MAX(unlisted, 0) / merge->mean_segments;
}

static bool fill_routers(struct merge *merge, size_t rows)
{
    struct merged_demand *merged = merge->merged;
    struct problem_demand *demand;
    double *totals;
    uint64_t *capacities;
    size_t *row_of;
    if (!IN_MERGED(merge, demand, rows) || !IN_MERGED(merge, totals, merge->routers) ||
        !IN_MERGED(merge, capacities, merge->routers) || !IN_MERGED(merge, row_of, merge->count))
        return false;
    merged->sample = 1;
    for (uint32_t router = 0; router < merge->routers; router++) {
        const struct demand_report *report = &merge->reports[router];
        merged->requests += totals[router] = add_demand(merge, router, demand, row_of);
        merged->sample = MAX(merged->sample, report->stride / merge->mean_segments);
        capacities[router] = report->capacity;
        if (merge->in_bytes && !report->in_bytes)
            capacities[router] *= (uint64_t)merge->mean_packet;
    }
    merged->problem.demand = demand;
    merged->problem.totals = totals;
    merged->problem.capacities = capacities;
    return true;
}

static bool fill_origins(struct merge *merge, const struct network *network)
{
    struct problem_origin *origins;
    struct name_table_options options = {PROBLEM_ORIGIN_LIMIT * 64, .memory = &memory_lazy};
    if (!name_table_init(&merge->merged->origins, &options, merge->error) ||
        !IN_MERGED(merge, origins, network->origin_count))
        return false;
    for (uint32_t i = 0; i < network->origin_count; i++) {
        const struct network_origin *origin = &network->origins[i];
        origins[i] = (struct problem_origin){.egress = origin->node, .delay = origin->delay};
        if (!name_table_put(&merge->merged->origins, origin->prefix, &i, sizeof i, merge->error))
            return false;
    }
    merge->merged->problem.origins = origins;
    merge->merged->problem.origin_count = network->origin_count;
    return true;
}

static bool run(struct merge *merge, const struct network *network)
{
    size_t rows = 0;
    for (uint32_t router = 0; router < merge->routers; router++)
        rows += merge->reports[router].row_count;
    if (rows > PROBLEM_DEMAND_LIMIT)
        return fail_input(merge->error,
                          "the routers report over the limit of %d rows; lower their "
                          "cooperation.demand_names",
                          PROBLEM_DEMAND_LIMIT);
    if (!random_from_system(&merge->seed, merge->error))
        return false;
    size_t most = MIN(rows, PROBLEM_OBJECT_LIMIT) + 1;
    if (!hash_index_init(&merge->index, most, &merge->regions) ||
        !(merge->listed = regions_reserve(&merge->regions, most * sizeof *merge->listed)))
        return fail_memory(merge->error);
    if (!fill_origins(merge, network) || !list_repeated(merge, rows))
        return false;
    measure_objects(merge);
    measure_packets(merge);
    ignore_unanswered(merge);
    return fill_objects(merge) && fill_routers(merge, rows);
}

bool demand_merge(struct merged_demand *merged, const struct network *network,
                  const struct distances *distances, const struct demand_report *reports,
                  struct error *error)
{
    *merged =
        (struct merged_demand){.problem = {.topology = network->topology, .distances = distances}};
    struct merge merge = {merged, reports, network->topology->node_count,
                          .regions.source = &memory_lazy, .error = error};
    bool done = run(&merge, network);
    regions_release(&merge.regions);
    return done;
}

const struct problem_origin *demand_merge_origin(const struct merged_demand *merged,
                                                 struct name name)
{
    const struct name_row *row = name_table_longest(&merged->origins, name);
    return row ? &merged->problem.origins[*(const uint32_t *)row->value] : NULL;
}

static int most_asked_first(const void *left, const void *right)
{
    const struct ranked_object *a = left, *b = right;
    return compare_then(COMPARE(b->requests, a->requests), COMPARE(a->object, b->object));
}

const struct ranked_object *demand_merge_rank(const struct problem *problem, struct arena *arena)
{
    struct ranked_object *ranked =
        arena_alloc(arena, (problem->object_count + 1UL) * sizeof *ranked);
    if (!ranked)
        return NULL;
    for (uint32_t object = 0; object < problem->object_count; object++)
        ranked[object].object = object;
    for (size_t i = 0; i < problem->demand_count; i++)
        ranked[problem->demand[i].object].requests += problem->demand[i].requests;
    qsort(ranked, problem->object_count, sizeof *ranked, most_asked_first);
    return ranked;
}

bool demand_merge_keep(struct merged_demand *merged, uint32_t most, struct error *error)
{
    struct problem *problem = &merged->problem;
    if (problem->object_count <= most)
        return true;
    const struct ranked_object *ranked = demand_merge_rank(problem, &merged->arena);
    uint32_t *place = arena_alloc(&merged->arena, problem->object_count * sizeof *place);
    struct problem_object *objects = arena_alloc(&merged->arena, most * sizeof *objects);
    if (!ranked || !place || !objects)
        return fail_memory(error);
    for (uint32_t i = 0; i < most; i++) {
        objects[i] = problem->objects[ranked[i].object];
        place[ranked[i].object] = i + 1;
    }
    struct problem_demand *rows = (struct problem_demand *)problem->demand; /* this module's own */
    size_t kept = 0;
    for (size_t i = 0; i < problem->demand_count; i++) {
        if (!place[rows[i].object])
            continue;
        rows[kept] = rows[i];
        rows[kept].object = place[rows[i].object] - 1;
        kept++;
    }
    merged->unplanned += problem->object_count - most;
    problem->objects = objects;
    problem->object_count = most;
    problem->demand_count = kept;
    return true;
}

void demand_merge_free(struct merged_demand *merged)
{
    name_table_destroy(&merged->origins);
    arena_free(&merged->arena);
}

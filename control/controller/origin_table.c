#include "control/controller/origin_table.h"

#include <stdlib.h>

#include "common/array.h"
#include "control/controller/renumber.h"
#include "control/controller/round/compose.h"

/* A new egress moves content, so it must be this much nearer than the last. */
#define WORTH_MOVING 1.25

struct making {
    struct origin_table *table;
    const struct origin_table *last;
    const struct distances *live;
    struct network_origin *routed, *planned;
    bool planned_sizes[PACKET_SIZE_LIMIT + 1];
    unsigned size_count;
};

static const struct origin_facts *facts_of(const struct origin_table *table,
                                           const struct network_origin *origin)
{
    return &table->facts[origin - table->all.origins];
}

/* The best first. */
enum rank { RANK_UP, RANK_HELD, RANK_PARTIAL, RANK_PARTIAL_HELD, RANK_UNKNOWN, RANK_DOWN };

static enum rank rank_of(const struct origin_table *table, const struct network_origin *origin)
{
    const struct origin_facts *facts = facts_of(table, origin);
    if (facts->state == ORIGIN_IS_UP)
        return facts->partial ? RANK_PARTIAL : RANK_UP;
    if (facts->state == ORIGIN_IS_HELD)
        return facts->partial ? RANK_PARTIAL_HELD : RANK_HELD;
    return facts->state == ORIGIN_IS_UNKNOWN ? RANK_UNKNOWN : RANK_DOWN;
}

static const struct network_origin *planned_for(const struct origin_table *table,
                                                struct name prefix)
{
    for (uint32_t i = 0; table && i < table->planned.origin_count; i++)
        if (name_equal(table->planned.origins[i].prefix, prefix))
            return &table->planned.origins[i];
    return NULL;
}

/* Whether `last` planned an origin's prefix for that origin's router. */
static bool was_planned(const struct origin_table *table, const struct origin_table *last,
                        const struct network_origin *origin)
{
    const struct network_origin *before = planned_for(last, origin->prefix);
    return before && strcmp(last->all.topology->nodes[before->node].id,
                            table->all.topology->nodes[origin->node].id) == 0;
}

struct merit {
    enum rank rank;
    uint32_t routers; /* that reach it */
    double delay;     /* their mean */
};

static struct merit merit_of(const struct making *making, const struct network_origin *origin)
{
    struct merit merit = {.rank = rank_of(making->table, origin)};
    for (uint32_t node = 0; node < making->live->count; node++) {
        struct distance way = distance_between(making->live, node, origin->node);
        if (way.hops == UNREACHABLE)
            continue;
        merit.routers++;
        merit.delay += way.delay;
    }
    merit.delay = merit.delay / merit.routers + (double)origin->delay / MILLISECOND;
    return merit;
}

static bool is_better(struct merit a, struct merit b, double margin)
{
    if (a.rank != b.rank)
        return a.rank < b.rank;
    if (a.routers != b.routers)
        return a.routers > b.routers;
    return a.delay * margin < b.delay;
}

static const struct network_origin *choose(const struct making *making,
                                           const struct network_origin *first,
                                           const struct network_origin *end)
{
    if (end == first + 1)
        return first;
    const struct network_origin *best = NULL, *kept = NULL;
    struct merit best_merit = {0}, kept_merit = {0};
    for (const struct network_origin *origin = first; origin < end; origin++) {
        struct merit merit = merit_of(making, origin);
        if (!best || is_better(merit, best_merit, 1)) {
            best = origin;
            best_merit = merit;
        }
        if (was_planned(making->table, making->last, origin) &&
            (!kept || is_better(merit, kept_merit, 1))) {
            kept = origin;
            kept_merit = merit;
        }
    }
    bool worth_moving =
        best_merit.rank < RANK_UNKNOWN && is_better(best_merit, kept_merit, WORTH_MOVING);
    return kept && !worth_moving ? kept : best;
}

/* Hash routing takes only so many lengths of prefixes. An application that registers more must not
 * have every plan refused, so the rest are only routed. */
static bool has_room_in_plans(struct making *making, const struct network_origin *origin)
{
    bool *seen = &making->planned_sizes[origin->prefix.size];
    if (*seen)
        return true;
    if (origin->registered && making->size_count >= POLICY_PREFIX_SIZE_LIMIT)
        return false;
    *seen = true;
    making->size_count++;
    return true;
}

static void add_prefix(struct making *making, const struct network_origin *first,
                       const struct network_origin *end)
{
    struct origin_table *table = making->table;
    enum rank best = RANK_DOWN;
    for (const struct network_origin *origin = first; origin < end; origin++)
        best = MIN(best, rank_of(table, origin));
    for (const struct network_origin *origin = first; origin < end; origin++)
        if (rank_of(table, origin) == best || rank_of(table, origin) == RANK_UNKNOWN)
            making->routed[table->routed.origin_count++] = *origin;
    if (has_room_in_plans(making, first))
        making->planned[table->planned.origin_count++] = *choose(making, first, end);
}

static bool copy_all(struct origin_table *table, const struct network *all,
                     const struct origin_facts *facts, struct error *error)
{
    struct network_origin *origins;
    struct origin_facts *copies;
    if (!ARRAY_IN(&table->arena, origins, all->origin_count, error) ||
        !ARRAY_IN(&table->arena, copies, all->origin_count, error))
        return false;
    table->all = *all;
    table->all.origins = origins;
    table->facts = copies;
    for (uint32_t i = 0; i < all->origin_count; i++) {
        struct name prefix = all->origins[i].prefix;
        copies[i] = facts[i];
        origins[i] = all->origins[i];
        origins[i].prefix.bytes = (uint8_t *)arena_copy(&table->arena, prefix.bytes, prefix.size);
        if (!origins[i].prefix.bytes)
            return fail_memory(error);
    }
    return true;
}

static bool fill(struct making *making, struct error *error)
{
    struct origin_table *table = making->table;
    const struct network *all = &table->all;
    if (!ARRAY_IN(&table->arena, making->routed, all->origin_count, error) ||
        !ARRAY_IN(&table->arena, making->planned, all->origin_count, error))
        return false;
    table->routed = table->planned = *all;
    table->routed.origins = making->routed;
    table->planned.origins = making->planned;
    table->routed.origin_count = table->planned.origin_count = 0;
    for (const struct network_origin *first = all->origins;
         first < all->origins + all->origin_count;) {
        const struct network_origin *end = network_prefix_end(all, first);
        add_prefix(making, first, end);
        first = end;
    }
    return true;
}

struct origin_table *origin_table_create(const struct network *all,
                                         const struct origin_facts *facts,
                                         const struct distances *live,
                                         const struct origin_table *last, struct error *error)
{
    struct origin_table *table = allocated(calloc(1, sizeof *table), error);
    if (!table)
        return NULL;
    table->holders = 1;
    struct making making = {.table = table, .last = last, .live = live};
    if (copy_all(table, all, facts, error) && fill(&making, error))
        return table;
    origin_table_release(table);
    return NULL;
}

static bool has_prefix(const struct network *network, struct name prefix)
{
    for (uint32_t i = 0; i < network->origin_count; i++)
        if (name_equal(network->origins[i].prefix, prefix))
            return true;
    return false;
}

static void list_unknown(const struct origin_table *last, const struct network *configured,
                         struct network_origin *origins, struct origin_facts *facts,
                         uint32_t *count)
{
    for (uint32_t i = 0; i < configured->origin_count; i++) {
        origins[*count] = configured->origins[i];
        facts[(*count)++] = (struct origin_facts){.state = ORIGIN_IS_UNKNOWN};
    }
    for (uint32_t i = 0; i < last->all.origin_count; i++) {
        struct network_origin origin = last->all.origins[i];
        origin.node = renumber_node(last->all.topology, configured->topology, origin.node);
        if (!origin.registered || origin.node == TOPOLOGY_NONE ||
            has_prefix(configured, origin.prefix))
            continue;
        origins[*count] = origin;
        facts[(*count)++] = (struct origin_facts){.state = ORIGIN_IS_UNKNOWN};
    }
}

struct origin_table *origin_table_move(const struct origin_table *last,
                                       const struct network *configured,
                                       const struct distances *live, struct error *error)
{
    size_t most = configured->origin_count + last->all.origin_count;
    struct arena scratch = {0};
    struct network_origin *origins;
    struct origin_facts *facts;
    struct origin_table *table = NULL;
    if (ARRAY_IN(&scratch, origins, most, error) && ARRAY_IN(&scratch, facts, most, error)) {
        struct network all = *configured;
        all.origins = origins;
        all.origin_count = 0;
        list_unknown(last, configured, origins, facts, &all.origin_count);
        table = origin_table_create(&all, facts, live, last, error);
    }
    arena_free(&scratch);
    return table;
}

struct origin_table *origin_table_hold(struct origin_table *table)
{
    table->holders++;
    return table;
}

void origin_table_release(struct origin_table *table)
{
    if (!table || --table->holders)
        return;
    arena_free(&table->arena);
    free(table);
}

/* Within one configuration, a face's name is always the same string. */
static bool is_same(const struct network_origin *a, const struct network_origin *b)
{
    return a->node == b->node && a->face == b->face && name_equal(a->prefix, b->prefix);
}

bool origin_table_routes_alike(const struct origin_table *a, const struct origin_table *b)
{
    if (a->routed.origin_count != b->routed.origin_count)
        return false;
    for (uint32_t i = 0; i < a->routed.origin_count; i++)
        if (!is_same(&a->routed.origins[i], &b->routed.origins[i]))
            return false;
    return true;
}

bool origin_table_has_moved(const struct origin_table *table, const struct origin_table *last)
{
    for (uint32_t i = 0; i < table->planned.origin_count; i++) {
        const struct network_origin *origin = &table->planned.origins[i];
        if (!was_planned(table, last, origin) && planned_for(last, origin->prefix))
            return true;
    }
    return false;
}

bool origin_table_routes_to(const struct origin_table *table, const struct network_origin *origin)
{
    for (uint32_t i = 0; i < table->routed.origin_count; i++)
        if (is_same(&table->routed.origins[i], origin))
            return true;
    return false;
}

bool origin_table_plans_for(const struct origin_table *table, const struct network_origin *origin)
{
    const struct network_origin *planned = planned_for(table, origin->prefix);
    return planned && is_same(planned, origin);
}

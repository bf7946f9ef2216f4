#include <stdlib.h>

#include "control/controller/renumber.h"
#include "control/controller/round/round.h"
#include "tests/support/suite.h"

enum { ROUTERS = 4 };

static struct error error;

static struct topology *map_of(const char *text)
{
    struct topology *topology = topology_load(suite_write_text("map", text), MILLISECOND, &error);
    ck_assert_msg(topology, "%s", error.text);
    return topology;
}

/* Every router asks for small objects, and for one that is larger than a cache. */
static struct decision *decide(const struct topology *topology, const char *strategy,
                               const struct decision *in_force)
{
    static const struct field fields[] = {LOOP_FIELDS(0, ""), {0}};
    static const bool down[2 * ROUTERS];
    static struct arena arena;
    struct loop_settings settings = {0};
    assert_ok(schema_bind(fields, NULL, &settings, &arena, &error));
    struct report_row rows[] = {{NAME_LITERAL("\010\001L"), 15000, 150, 1000},
                                {NAME_LITERAL("\010\001s"), 500, 1, 1000}};
    struct demand_report reports[ROUTERS + 1];
    for (size_t i = 0; i < COUNT_OF(reports); i++)
        reports[i] = (struct demand_report){.rows = rows,
                                            .row_count = COUNT_OF(rows),
                                            .interests = 15500,
                                            .stride = 1,
                                            .capacity = 100,
                                            .fixed_eviction = -1};
    struct network_origin origin = {.prefix = NAME_LITERAL("")};
    struct network network = {.topology = topology, .origins = &origin, .origin_count = 1};
    struct distances *distances = distances_create(topology, NULL, &error);
    struct round round = {.network = &network,
                          .settings = &settings,
                          .strategy = STRATEGY_UNCHOSEN,
                          .seed = 1,
                          .down = down,
                          .distances = distances,
                          .reports = reports,
                          .in_force = in_force};
    round.strategy.preset = preset_named(strategy);
    struct decision *decision = round_decide(&round, &error);
    ck_assert_msg(decision, "%s", error.text);
    free(distances);
    return decision;
}

static void check_partitions(const struct policy_partitions *was,
                             const struct policy_partitions *is, const struct topology *from,
                             const struct topology *to)
{
    require(is->own.count == was->own.count && is->caches.count == was->caches.count);
    for (size_t i = 0; i < was->caches.count; i++) {
        uint64_t id = ((const uint64_t *)was->caches.items)[i];
        uint32_t node = id ? renumber_node(from, to, (uint32_t)id - 1) : TOPOLOGY_NONE;
        require(((const uint64_t *)is->caches.items)[i] ==
                (node == TOPOLOGY_NONE ? 0 : network_id(node)));
    }
}

TEST_EACH(routers_that_stay_keep_their_part_and_the_next_plan_starts_from_it, 6)
{
    static const char *const maps[] = {"e d 1\nd c 1\nc b 1\nb a 1\n", "d c 1\n", "x b 1\nb a 1\n"};
    const char *strategy = _i % 2 ? "cphr" : "optimal";
    struct topology *from = map_of("a b 1\nb c 1\nc d 1\n"), *to = map_of(maps[_i / 2]);
    struct decision *before = decide(from, strategy, NULL);
    struct decision *after = renumber_decision(before, from, to, &error);
    ck_assert_msg(after, "%s", error.text);
    ck_assert_uint_eq(before->policies->partitions.count, 1);
    ck_assert_uint_eq(after->plan.spread_count, before->plan.spread_count);
    for (uint32_t node = 0; node < to->node_count; node++) {
        uint32_t old = renumber_node(to, from, node);
        const struct policy *policy = &after->policies[node];
        const struct policy_partitions *row = policy->partitions.items;
        ck_assert_int_eq(policy->strategy.preset, preset_named(strategy));
        if (old == TOPOLOGY_NONE) {
            ck_assert(!policy->placed.count && !row->own.count);
            continue;
        }
        ck_assert_uint_eq(policy->placed.count, before->policies[old].placed.count);
        check_partitions(before->policies[old].partitions.items, row, from, to);
    }
    decision_free(decide(to, strategy, after));
    decision_free(before);
    decision_free(after);
    topology_free(from);
    topology_free(to);
}

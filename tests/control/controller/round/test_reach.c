/* No policy sends a fetch further than it can go, and the forecast counts on none that does. */
#include <stdlib.h>

#include "control/controller/round/compose.h"
#include "control/controller/round/decision_file.h"
#include "tests/support/suite.h"

enum { ROUTER_LIMIT = 140, OBJECTS = 150 };

static struct arena arena;
static struct error error;
static struct network_origin origin;
static struct network network = {.origins = &origin, .origin_count = 1};
static struct problem_object objects[OBJECTS];
static struct problem problem;
static bool down[ROUTER_LIMIT];

/* The origin is at router 0. The last router asks for all objects alike, and each cache holds
 * one. */
static struct decision *decide(const char *map, const char *planner, uint64_t reach)
{
    static const struct problem_origin egress;
    static uint64_t capacities[ROUTER_LIMIT];
    static struct problem_demand demand[OBJECTS];
    assert_ok(network.topology = topology_load(map, MILLISECOND, &error));
    assert_ok(name_parse("/o", &origin.prefix, &arena, &error));
    uint32_t routers = network.topology->node_count;
    for (uint32_t router = 0; router < routers; router++)
        capacities[router] = 1;
    for (uint32_t i = 0; i < OBJECTS; i++) {
        char uri[16];
        struct name name;
        snprintf(uri, sizeof uri, "/o/%u", i);
        assert_ok(name_parse(uri, &name, &arena, &error));
        objects[i] = (struct problem_object){
            .name = name.bytes, .name_size = (uint32_t)name.size, .size = 1};
        demand[i] = (struct problem_demand){routers - 1, i, 1};
    }
    problem = (struct problem){.topology = network.topology,
                               .capacities = capacities,
                               .origins = &egress,
                               .origin_count = 1,
                               .objects = objects,
                               .object_count = OBJECTS,
                               .demand = demand,
                               .demand_count = OBJECTS};
    assert_ok(problem.distances = distances_create(network.topology, NULL, &error));
    struct method method = {.strategy = STRATEGY_UNCHOSEN, .planner = planner_named(planner)};
    planner_settings_default(&method.settings);
    method.settings.exact_limit = 0;
    method.settings.rounds = 2;
    method.settings.coordinated = 1;
    method.settings.stretch = 3600 * SECOND;
    method.settings.reach = reach;
    method.protected_share = method.planner->hashes ? 1 : 0;
    struct decision *decision = decision_make(&network, &problem, &method, 1, &error);
    assert_ok(decision);
    return decision;
}

static const char *face_on(const void *context, uint32_t node, uint32_t link)
{
    return network.topology->nodes[topology_far_end(&network.topology->links[link], node)].id;
}

/* The most links that any router's policy sends a fetch. */
static uint32_t longest_fetch(const struct decision *decision, const struct distances *live)
{
    struct outlook outlook = {.network = &network, .down = down, .live = live, .face_on = face_on};
    uint32_t longest = 0;
    for (uint32_t router = 0; router < decision->router_count; router++) {
        struct policy policy;
        assert_ok(compose_policy(&outlook, decision, router, &policy, &arena, &error));
        const struct policy_holder *holders = policy.directory.items;
        for (size_t i = 0; i < policy.directory.count; i++)
            longest =
                MAX(longest, distance_between(live, router, (uint32_t)holders[i].router - 1).hops);
        const struct policy_partitions *hashed = policy.partitions.items;
        for (size_t i = 0; policy.partitions.count && i < hashed->caches.count; i++) {
            uint32_t id = (uint32_t)((const uint64_t *)hashed->caches.items)[i];
            longest = MAX(longest, id ? distance_between(live, router, id - 1).hops : 0);
        }
    }
    return longest;
}

/* Routers in a line, but for the last, which hangs off router 0. Its requests pass no other cache
 * on their way to the origin. */
static const char *write_hook(uint32_t count)
{
    char map[16 * ROUTER_LIMIT], *at = map;
    for (uint32_t i = 1; i < count; i++)
        at += sprintf(at, "%u %u 1\n", i + 1 < count ? i - 1 : 0, i);
    return suite_write_text("map", map);
}

static const char *const planners[] = {"racp", "cphr", "optimal"};

TEST_EACH(a_plan_counts_on_the_caches_within_127_links, COUNT_OF(planners))
{
    struct decision *decision = decide(write_hook(140), planners[_i], SECOND);
    ck_assert_uint_eq(longest_fetch(decision, problem.distances), 127);
    ck_assert_double_eq_tol(decision->plan.forecast.origin, 1 - 128.0 / OBJECTS, 1e-9);
    decision_free(decision);
}

TEST_EACH(a_plan_counts_on_the_caches_that_answer_in_time, COUNT_OF(planners))
{
    struct decision *decision = decide(write_hook(20), planners[_i], 10 * MILLISECOND);
    ck_assert_uint_eq(longest_fetch(decision, problem.distances), 5);
    ck_assert_double_eq_tol(decision->plan.forecast.origin, 1 - 6.0 / OBJECTS, 1e-9);
    decision_free(decision);
}

TEST(fin_bargains_only_with_neighbours_that_answer_in_time)
{
    struct decision *decision = decide(write_hook(20), "fin", 4 * MILLISECOND);
    ck_assert_uint_eq(longest_fetch(decision, problem.distances), 2);
    ck_assert_double_eq_tol(decision->plan.forecast.origin, 1 - 3.0 / OBJECTS, 1e-9);
    decision_free(decision);
}

TEST(a_copy_on_the_way_to_the_origin_needs_no_reach)
{
    struct decision *decision = decide("line:20", "optimal", 10 * MILLISECOND);
    ck_assert_double_eq_tol(decision->plan.forecast.origin, 1 - 20.0 / OBJECTS, 1e-9);
    decision_free(decision);
}

/* The decision has been through its file, as after a restart. */
TEST_EACH(a_failure_that_lengthens_a_way_withdraws_its_cache, 2)
{
    const char *ring = suite_write_text("map", "0 1 1\n1 2 1\n2 3 1\n3 4 1\n4 5 1\n5 0 1\n");
    struct decision *decision = decide(ring, planners[_i], 6 * MILLISECOND);
    json_t *saved = decision_to_json(decision, network.topology);
    struct decision *loaded = decision_from_json(saved, network.topology, &error);
    assert_ok(loaded);
    down[0] = true;
    struct distances *live = distances_create(network.topology, down, &error);
    ck_assert_uint_eq(live->diameter, 5);
    ck_assert_uint_eq(longest_fetch(loaded, live), 3);
    down[0] = false;
    free(live);
    json_decref(saved);
    decision_free(decision);
    decision_free(loaded);
}

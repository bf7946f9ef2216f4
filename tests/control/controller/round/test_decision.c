/* Decisions about large objects, judged by what the routers' compiled policies do with each
 * segment. */
#include <stdlib.h>

#include "control/controller/round/compose.h"
#include "control/controller/round/decision_file.h"
#include "control/controller/round/name_order.h"
#include "control/planners/placement/pieces.h"
#include "strategies/policy/compiled_policy.h"
#include "tests/support/suite.h"

enum { ROUTERS = 3, OBJECTS = 2100, CACHE = 4000, SEED = 7 };

static struct arena arena;
static struct error error;
static struct network_origin origin;
static struct network network = {.origins = &origin, .origin_count = 1};
static uint64_t capacities[ROUTERS];
static struct problem_object objects[OBJECTS];
static struct problem_demand demand[OBJECTS * ROUTERS];
static struct problem problem;
static struct method method;

static void open_network(const char *planner)
{
    static const struct problem_origin egress;
    for (uint32_t router = 0; router < ROUTERS; router++)
        capacities[router] = CACHE;
    problem = (struct problem){.capacities = capacities,
                               .origins = &egress,
                               .origin_count = 1,
                               .objects = objects,
                               .demand = demand};
    assert_ok(problem.topology = network.topology = topology_load("line:3", MILLISECOND, &error));
    assert_ok(problem.distances = distances_create(network.topology, NULL, &error));
    assert_ok(name_parse("/o", &origin.prefix, &arena, &error));
    method = (struct method){.strategy = STRATEGY_UNCHOSEN, .planner = planner_named(planner)};
    planner_settings_default(&method.settings);
    method.settings.exact_limit = 0;
    method.settings.rounds = 20;
}

static struct name parsed(const char *uri)
{
    struct name name;
    require(name_parse(uri, &name, &arena, &error));
    return name;
}

/* Object k is /o/k. Every router asks for it so many times. */
static void add_object(uint32_t segments, double requests)
{
    char uri[32];
    snprintf(uri, sizeof uri, "/o/%u", problem.object_count);
    struct name name = parsed(uri);
    objects[problem.object_count] = (struct problem_object){.name = name.bytes,
                                                            .name_size = (uint32_t)name.size,
                                                            .size = segments,
                                                            .segments = segments};
    for (uint32_t router = 0; router < ROUTERS; router++)
        demand[problem.demand_count++] =
            (struct problem_demand){router, problem.object_count, requests};
    problem.object_count++;
}

static struct decision *decide(const struct decision *in_force)
{
    problem.previous = in_force ? &in_force->plan : NULL;
    struct decision *decision = decision_make(&network, &problem, &method, SEED, &error);
    assert_ok(decision);
    assert_ok(decision_fits(decision, network.topology, &error));
    return decision;
}

static const char *face_on(const void *context, uint32_t node, uint32_t link)
{
    return network.topology->nodes[topology_far_end(&network.topology->links[link], node)].id;
}

static uint32_t any_face(void *context, const char *name, struct error *unused)
{
    return 1;
}

static struct compiled_policy *compile(const struct decision *decision, uint32_t router)
{
    static const bool down[ROUTERS];
    struct outlook outlook = {
        .network = &network, .down = down, .live = problem.distances, .face_on = face_on};
    struct policy policy;
    assert_ok(compose_policy(&outlook, decision, router, &policy, &arena, &error));
    policy.seed = SEED;
    struct compiled_policy *compiled = compiled_policy_create(&policy, any_face, NULL, &error);
    assert_ok(compiled);
    return compiled;
}

/* By segment, a bit for each router that places it. Checks that fetches lead to such a router. */
static uint8_t *find_holders(const struct decision *decision, uint32_t object)
{
    uint8_t *holders = arena_alloc(&arena, objects[object].segments);
    uint8_t *targets = arena_alloc(&arena, objects[object].segments);
    for (uint32_t router = 0; router < ROUTERS; router++) {
        struct compiled_policy *compiled = compile(decision, router);
        for (uint32_t segment = 0; segment < objects[object].segments; segment++) {
            char uri[48];
            snprintf(uri, sizeof uri, "/o/%u/seg=%u", object, segment);
            struct home home = compiled_policy_home(compiled, parsed(uri));
            holders[segment] |= (uint8_t)((home.kind == HOME_PLACED) << router);
            targets[segment] |= (uint8_t)(1 << home.router >> 1);
        }
        compiled_policy_destroy(compiled);
    }
    for (uint32_t segment = 0; !decision->plan.hashing_count && segment < objects[object].segments;
         segment++)
        require(!(targets[segment] & ~holders[segment]));
    return holders;
}

/* The segments that any router of the mask places. */
static uint32_t count_placed(const struct decision *decision, uint32_t object, uint8_t routers)
{
    const uint8_t *holders = find_holders(decision, object);
    uint32_t count = 0;
    for (uint32_t segment = 0; segment < objects[object].segments; segment++)
        count += (holders[segment] & routers) != 0;
    return count;
}

enum { ANYWHERE = 7 };
static const char *const placing[] = {"racp", "optimal", "fin"};

TEST_EACH(an_object_larger_than_a_cache_is_spread_and_overfills_none, COUNT_OF(placing))
{
    open_network(placing[_i]);
    add_object(6000, 1);
    struct decision *decision = decide(NULL);
    ck_assert_uint_eq(count_placed(decision, 0, ANYWHERE), 6000);
    for (uint32_t router = 0; router < ROUTERS; router++)
        ck_assert_double_le(count_placed(decision, 0, (uint8_t)(1 << router)),
                            decision->policies[router].placed_share * CACHE);
    ck_assert_double_le(decision->plan.forecast.origin, 0.1);
    ck_assert(strstr(decision->reason, "1 object is cut into 64 pieces"));
    decision_free(decision);
}

TEST_EACH(an_object_larger_than_all_caches_fills_them, 2)
{
    open_network(placing[_i]);
    add_object(40000, 1);
    struct decision *decision = decide(NULL);
    double share = count_placed(decision, 0, ANYWHERE) / 40000.0;
    ck_assert_double_eq_tol(share, 0.29, 0.015);
    ck_assert_double_eq_tol(decision->plan.forecast.origin, 1 - share, 0.01);
    decision_free(decision);
}

TEST_EACH(objects_are_cut_only_where_whole_ones_waste_space, 2)
{
    open_network("optimal");
    for (int i = 0; i < 6; i++)
        add_object(_i ? CACHE / 2 + 1 : CACHE / 2, 1);
    struct decision *decision = decide(NULL);
    ck_assert_int_eq(decision->policies->partitions.count > 0, _i);
    ck_assert_double_ge(decision->plan.forecast.byte_hit_ratio, 0.95);
    decision_free(decision);
}

TEST_EACH(a_large_object_ranks_by_its_requests_for_each_byte, 2)
{
    open_network(placing[_i]);
    add_object(9000, 2);
    for (int i = 0; i < 2000; i++)
        add_object(4, i < 500 ? 5 : 1);
    struct decision *decision = decide(NULL);
    ck_assert_uint_ge(count_placed(decision, 0, ANYWHERE), 8500);
    /* At best the file, the 500 popular objects and 250 others: 29,000 of 34,000 segments. */
    ck_assert_double_eq_tol(decision->plan.forecast.byte_hit_ratio, 0.84, 0.02);
    ck_assert_double_eq_tol(decision->plan.forecast.origin, 0.32, 0.02);
    decision_free(decision);
}

/* The plan in force has been through its file, as after a restart. */
TEST_EACH(pieces_stay_where_they_are_while_their_object_grows, 2)
{
    open_network(placing[_i]);
    add_object(7000, 1);
    struct decision *first = decide(NULL);
    json_t *saved = decision_to_json(first, network.topology);
    struct decision *loaded = decision_from_json(saved, network.topology, &error);
    assert_ok(loaded);
    demand[2].requests *= 1.1;
    struct decision *same = decide(loaded);
    ck_assert(!same->plan.moved && !decision_differs(same, loaded, 0));

    const uint8_t *before = find_holders(loaded, 0);
    objects[0].size = objects[0].segments = 9000;
    struct decision *grown = decide(loaded);
    ck_assert(decision_differs(grown, loaded, 0.02));
    ck_assert_uint_eq(grown->plan.spreads->piece_count, 2 * first->plan.spreads->piece_count);
    const uint8_t *after = find_holders(grown, 0);
    uint32_t stayed = 0;
    for (uint32_t segment = 0; segment < 7000; segment++)
        stayed += (before[segment] & after[segment]) != 0;
    ck_assert_uint_ge(stayed, 6000);
    ck_assert_uint_eq(count_placed(grown, 0, ANYWHERE), 9000);
    json_decref(saved);
    decision_free(first);
    decision_free(loaded);
    decision_free(same);
    decision_free(grown);
}

/* A round can fall in the middle of a reading, when some files have one request more. */
TEST(files_that_are_read_in_turn_keep_their_ranks_under_racp)
{
    open_network("racp");
    for (int i = 0; i < 16; i++)
        add_object(CACHE / 4, 1.0 / ROUTERS);
    struct decision *first = decide(NULL);
    for (size_t row = 8UL * ROUTERS; row < problem.demand_count; row++)
        demand[row].requests *= 2;
    struct decision *second = decide(first);
    ck_assert(!decision_differs(second, first, 0));
    for (size_t row = 8UL * ROUTERS; row < problem.demand_count; row++)
        demand[row].requests *= 5;
    struct decision *third = decide(second);
    ck_assert(!count_placed(first, 15, ANYWHERE) && count_placed(third, 15, ANYWHERE) == CACHE / 4);
    decision_free(first);
    decision_free(second);
    decision_free(third);
}

TEST(one_large_object_among_many_small_ones_is_worth_a_push)
{
    open_network("optimal");
    for (int i = 0; i < 500; i++)
        add_object(1, 5);
    struct decision *first = decide(NULL);
    add_object(400, 2);
    struct decision *second = decide(first);
    decision_sort_names(second);
    ck_assert(decision_differs(second, first, 0.02));
    decision_free(first);
    decision_free(second);
}

TEST(no_more_names_are_cut_than_a_router_takes_lengths_of)
{
    open_network("optimal");
    char uri[200];
    capacities[0] = 100UL * CACHE;
    for (int i = 0; i < 100; i++) {
        add_object(CACHE + 1, 2);
        snprintf(uri, sizeof uri, "/o/%0*d", i + 1, 0);
        struct name name = parsed(uri);
        objects[i].name = name.bytes;
        objects[i].name_size = (uint32_t)name.size;
    }
    struct pieces pieces;
    assert_ok(pieces_cut(&pieces, &problem, PROBLEM_OBJECT_LIMIT, &error));
    ck_assert_uint_eq(pieces.cut_count, POLICY_PREFIX_SIZE_LIMIT);
    pieces_free(&pieces);
}

TEST(hashing_protects_a_large_object_where_its_segments_are)
{
    open_network("cphr");
    method.protected_share = 0.75;
    add_object(6000, 3);
    add_object(6000, 2);
    add_object(10, 1);
    struct decision *decision = decide(NULL);
    for (uint32_t router = 0; router < ROUTERS; router++) {
        ck_assert_double_eq_tol(count_placed(decision, 0, (uint8_t)(1 << router)), 2000, 100);
        ck_assert_double_eq_tol(decision->policies[router].placed_share, 0.575, 0.03);
    }
    ck_assert_uint_eq(count_placed(decision, 0, ANYWHERE), 6000);
    ck_assert(!count_placed(decision, 1, ANYWHERE) && !count_placed(decision, 2, ANYWHERE));
    json_t *saved = decision_to_json(decision, network.topology);
    struct decision *loaded = decision_from_json(saved, network.topology, &error);
    assert_ok(loaded);
    ck_assert_uint_eq(count_placed(loaded, 0, ANYWHERE), 6000);
    ck_assert(!decision_differs(decision, loaded, 0));
    json_decref(saved);
    decision_free(decision);
    decision_free(loaded);
}

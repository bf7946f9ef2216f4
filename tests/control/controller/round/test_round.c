/* From reports to policies. */
#include <stdlib.h>

#include "control/controller/round/compose.h"
#include "control/controller/round/decision_file.h"
#include "control/controller/round/hashed_prefixes.h"
#include "control/controller/round/pooling.h"
#include "control/controller/round/reports.h"
#include "control/controller/round/round.h"
#include "strategies/policy/compiled_policy.h"
#include "tests/support/suite.h"

enum { ROUTERS = 8, OBJECTS = 600 };

static struct arena arena;
static struct error error;
static struct loop_settings settings;
static struct network_origin origin = {.face = "origin"};
static struct network network = {.origins = &origin, .origin_count = 1};
static struct demand_report reports[ROUTERS];
static struct report_row rows[ROUTERS][OBJECTS];
static bool down[4 * ROUTERS];
static struct round one_round = {&network, &settings, .seed = 1, .down = down, .reports = reports};

static struct name name_of(const char *format, uint32_t number)
{
    char uri[64];
    struct name name;
    snprintf(uri, sizeof uri, format, number);
    require(name_parse(uri, &name, &arena, &error));
    return name;
}

static void open_network(const char *map, const char *strategy)
{
    static const struct field fields[] = {LOOP_FIELDS(0, ""), {0}};
    assert_ok(schema_bind(fields, NULL, &settings, &arena, &error));
    assert_ok(network.topology = topology_load(map, MILLISECOND, &error));
    assert_ok(one_round.distances = distances_create(network.topology, NULL, &error));
    origin.prefix = name_of("/o", 0);
    one_round.strategy = STRATEGY_UNCHOSEN;
    one_round.strategy.preset = preset_named(strategy);
    for (int router = 0; router < ROUTERS; router++)
        reports[router] = (struct demand_report){rows[router], .stride = 1, .capacity = 20};
}

static void report(uint32_t router, struct report_row row)
{
    rows[router][reports[router].row_count++] = row;
    reports[router].interests += row.interests;
}

/* Zipf 0.9 everywhere, drawn at random. */
static void draw_demand(uint64_t seed, uint32_t requests)
{
    struct random random = {seed};
    double weights[OBJECTS], sum = 0;
    for (int rank = 0; rank < OBJECTS; rank++)
        weights[rank] = sum += __builtin_pow(rank + 1, -0.9);
    for (uint32_t router = 0; router < ROUTERS; router++) {
        uint32_t counts[OBJECTS] = {0};
        for (uint32_t i = 0; i < requests; i++) {
            uint32_t rank = 0;
            for (double point = random_unit(&random) * sum; weights[rank] < point;)
                rank++;
            counts[rank]++;
        }
        reports[router].row_count = 0, reports[router].interests = 0;
        for (uint32_t rank = 0; rank < OBJECTS; rank++)
            if (counts[rank])
                report(router, (struct report_row){name_of("/o/%u", rank), counts[rank], 1, 100});
    }
}

static struct decision *decide(const struct decision *in_force)
{
    one_round.in_force = in_force;
    struct decision *decision = round_decide(&one_round, &error);
    assert_ok(decision);
    return decision;
}

TEST(merged_demand_lists_what_came_twice_anywhere_and_has_an_origin_and_data)
{
    struct merged_demand merged;
    open_network("line:8", "racp");
    reports[1].in_bytes = true, reports[1].capacity = 5000;
    report(0, (struct report_row){name_of("/o/once", 0), 1, 1, 100});
    report(0, (struct report_row){name_of("/o/spread", 0), 1, 1, 100});
    report(1, (struct report_row){name_of("/o/spread", 0), 1, 0, 0});
    report(1, (struct report_row){name_of("/elsewhere", 0), 50, 1, 100});
    report(1, (struct report_row){name_of("/o/unanswered", 0), 50, 0, 0});
    report(2, (struct report_row){name_of("/o/film", 0), 12, 4, 100});
    report(2, (struct report_row){name_of("/o/film", 0), 18, 10, 100}); /* another worker's */
    assert_ok(demand_merge(&merged, &network, one_round.distances, reports, &error));
    const struct problem *problem = &merged.problem;
    ck_assert(problem->object_count == 2 && problem->demand_count == 3 &&
              merged.one_hit_names == 1);
    ck_assert(problem->objects[0].size == 100 && problem->objects[1].size == 1000);
    ck_assert(problem->demand[2].router == 2 && problem->capacities[0] == 2000);
    ck_assert_double_eq_tol(problem->demand[2].requests, 3, 1e-9);
    ck_assert(problem->totals[0] > 1 && problem->totals[1] == 1);
    demand_merge_free(&merged);
}

TEST_EACH(pooling_levels_chance_and_keeps_true_differences, 2)
{
    struct merged_demand merged;
    open_network("line:8", "racp");
    draw_demand(1, 300);
    for (uint32_t router = 0; _i && router < ROUTERS; router++)
        report(router, (struct report_row){name_of("/o/local%u", router), 300, 1, 100});
    assert_ok(demand_merge(&merged, &network, one_round.distances, reports, &error));
    struct problem problem = merged.problem;
    assert_ok(pooling_apply(&problem, 1, &arena, &error));
    struct name watched = name_of(_i ? "/o/local0" : "/o/%u", 20);
    double sum = 0, first = 0, raw = 0;
    for (size_t i = 0; i < problem.demand_count + merged.problem.demand_count; i++) {
        bool pooled = i < problem.demand_count;
        const struct problem_demand *row =
            pooled ? &problem.demand[i] : &merged.problem.demand[i - problem.demand_count];
        const struct problem_object *object = &problem.objects[row->object];
        if (!name_equal((struct name){object->name, object->name_size}, watched))
            continue;
        *(pooled ? &sum : &raw) += row->requests;
        first += pooled && row->router == 0 ? row->requests : 0;
    }
    ck_assert_double_eq_tol(sum, raw, 1e-6);
    ck_assert_double_eq_tol(first / sum, _i ? 1 : 1.0 / ROUTERS, _i ? 0.05 : 0.02);
    demand_merge_free(&merged);
}

static const char *const planned[] = {"racp", "cphr", "fin", "optimal"};

/* The plan in force has been through its file, as after a restart. */
TEST_EACH(a_saved_decision_is_whole_and_a_little_more_demand_does_not_replace_it, COUNT_OF(planned))
{
    open_network("erdos-renyi:8:0.5:3", planned[_i]);
    settings.planner.exact_limit = 0, settings.planner.rounds = 20;
    draw_demand(1, 2000);
    struct decision *first = decide(NULL);
    double zipf =
        json_number_value(json_object_get(json_object_get(first->details, "demand"), "zipf"));
    ck_assert_double_eq_tol(zipf, 0.9, 0.08);
    json_t *saved = decision_to_json(first, network.topology);
    struct decision *loaded = decision_from_json(saved, network.topology, &error);
    assert_ok(loaded);
    json_t *again = decision_to_json(loaded, network.topology);
    ck_assert(json_equal(saved, again));

    for (uint32_t router = 0; router < ROUTERS; router++)
        for (size_t i = router; i < reports[router].row_count; i += 30)
            rows[router][i].interests++, reports[router].interests++;
    struct decision *second = decide(loaded);
    ck_assert(!decision_differs(second, loaded, settings.least_change));

    struct topology *other = topology_load("line:7", MILLISECOND, &error);
    assert_fails(decision_from_json(saved, other, &error), "is for 8 routers");
    topology_free(other);
    json_decref(saved), json_decref(again);
    decision_free(first), decision_free(loaded), decision_free(second);
}

/* The bytes that the names take in a policy. Each must be one of the `popular` first. */
static size_t written_size(struct list names, uint32_t popular)
{
    char uri[NAME_URI_ROOM];
    size_t size = 0;
    for (size_t i = 0; i < names.count; i++) {
        size += strlen(name_to_uri(((struct name *)names.items)[i], uri)) + 3;
        require(strlen(uri) < 10 && strtoul(uri + strlen("/o/"), NULL, 10) < popular);
    }
    return size;
}

static bool is_placed(const struct policy *policy, struct name name)
{
    for (size_t i = 0; i < policy->placed.count; i++)
        if (name_equal(((struct name *)policy->placed.items)[i], name))
            return true;
    return false;
}

static const char *const placing[] = {"racp", "fin", "optimal"};

TEST_EACH(a_plan_that_is_too_large_loses_its_least_valuable_objects, 2 * COUNT_OF(placing))
{
    open_network("erdos-renyi:8:0.5:3", placing[_i / 2]);
    settings.planner.exact_limit = 0, settings.planner.rounds = 5;
    settings.planner.coordinated = 15;
    draw_demand(1, 2000);
    char uri[1000];
    for (uint32_t i = 0; i < 10; i++) {
        struct report_row row = {.interests = 300, .segments = 1, .packet_size = 100};
        snprintf(uri, sizeof uri, "/o/%0900u", i);
        require(name_parse(uri, &row.name, &arena, &error));
        report(3, row);
    }
    struct trim_limits limits = {.policy = _i % 2 ? 500 : MIB, .plan = _i % 2 ? MIB : 800};
    one_round.limits = &limits;
    struct decision *decision = decide(NULL);
    ck_assert_uint_gt(decision->trimmed, 0);
    ck_assert(json_integer_value(json_object_get(decision->details, "trimmed")) ==
              decision->trimmed);
    ck_assert(strstr(decision->reason, "least valuable objects are left out"));
    size_t all = 0;
    for (const struct policy *policy = decision->policies; policy < decision->policies + ROUTERS;
         policy++) {
        const struct policy_holder *holders = policy->directory.items;
        size_t size = written_size(policy->placed, OBJECTS / 2);
        all += size;
        for (size_t i = 0; i < policy->directory.count; i++) {
            size += written_size(holders[i].objects, OBJECTS / 2);
            for (size_t k = 0; k < holders[i].objects.count; k++)
                require(is_placed(&decision->policies[holders[i].router - 1],
                                  ((struct name *)holders[i].objects.items)[k]));
        }
        ck_assert_uint_le(size, limits.policy);
    }
    ck_assert(all > 100 && all <= limits.plan);
    decision_free(decision);
}

TEST(merged_demand_that_is_too_large_for_a_planner_keeps_what_is_asked_for_most)
{
    struct merged_demand merged;
    open_network("line:8", "fin");
    for (uint32_t i = 0; i < 10; i++)
        report(i % 2, (struct report_row){name_of("/o/%u", i), 10 + i, 1, 100});
    assert_ok(demand_merge(&merged, &network, one_round.distances, reports, &error));
    const struct problem *problem = &merged.problem;
    ck_assert_uint_eq(
        planner_object_limit(planner_named("fin"),
                             &(struct problem){.topology = &(struct topology){.node_count = 5000}},
                             &settings.planner),
        50000);
    assert_ok(demand_merge_keep(&merged, 2, &error));
    ck_assert(problem->object_count == 2 && problem->demand_count == 2 && merged.unplanned == 8);
    for (uint32_t i = 0; i < 2; i++) {
        const struct problem_object *object = &problem->objects[problem->demand[i].object];
        ck_assert(
            name_equal((struct name){object->name, object->name_size}, name_of("/o/%u", 8 + i)));
        ck_assert(problem->demand[i].router == i && problem->demand[i].requests == 18 + i);
    }
    ck_assert_double_eq(problem->totals[0], 70);
    demand_merge_free(&merged);
}

TEST(too_many_rows_are_taken_from_the_longest_reports)
{
    open_network("line:8", "racp");
    for (uint32_t i = 0; i < 100; i++)
        report(i < 10 ? 0 : 1, (struct report_row){name_of("/o/%u", i), i, 1, 100});
    ck_assert_uint_eq(reports_trim(reports, ROUTERS, 100), 0);
    ck_assert_uint_eq(reports_trim(reports, ROUTERS, 30), 70);
    ck_assert(reports[0].row_count == 10 && reports[1].row_count == 20);
    ck_assert_double_eq(reports[1].rows[19].interests, 80);
}

TEST(a_long_name_from_an_older_router_counts_only_in_the_total)
{
    char line[3000];
    snprintf(line, sizeof line,
             "{\"version\": 1, \"result\": {\"interests\": 9, \"stride\": 1, \"capacity\": 5, "
             "\"capacity_unit\": \"packets\", \"eviction\": \"lru\", "
             "\"objects\": [[\"/%02000d\", 5, 0, 0], [\"/o/1\", 4, 1, 9]]}}",
             0);
    assert_ok(report_parse(line, reports, &arena, &error));
    ck_assert(reports->row_count == 1 && reports->interests == 9);
    ck_assert(name_equal(reports->rows->name, name_of("/o/%u", 1)));
}

TEST(a_decision_of_version_1_opens_whole)
{
    open_network(suite_write_text("map", "a b 1\n"), "racp");
    json_t *saved = json_loads(
        "{\"version\": 1, \"reason\": \"why\", \"details\": {\"figures\": {\"coordinated\": 1}},"
        " \"plan\": {\"popular\": [\"ff\"], \"hashings\": [{\"egress\": 0, \"set_of_partition\": "
        "[0, 0],"
        " \"set_of_router\": [null, 0]}]}, \"routers\": ["
        "{\"node\": \"a\", \"same_directory\": false, \"policy\": {\"version\": 1, \"strategy\": "
        "\"racp\","
        " \"placed_share\": 1.0, \"directory\": [{\"router\": 2, \"objects\": [\"/o/1\"]}]}},"
        "{\"node\": \"b\", \"same_directory\": true, \"policy\": {\"version\": 1, \"placed\": "
        "[\"/o/1\"],"
        " \"placed_share\": 0.5}}]}",
        0, NULL);
    struct decision *decision = decision_from_json(saved, network.topology, &error);
    assert_ok(decision);
    json_t *again = decision_to_json(decision, network.topology);
    ck_assert(json_equal(saved, again) && decision->policies[1].directory.count == 1);
    json_decref(saved), json_decref(again);
    decision_free(decision);
}

static const char *face_on(const void *context, uint32_t node, uint32_t link)
{
    return network.topology->nodes[topology_far_end(&network.topology->links[link], node)].id;
}

static uint32_t any_face(void *context, const char *name, struct error *unused)
{
    return 1 + dictionary_find(&network.topology->ids, name);
}

/* Any one alternative, and the cheapest hops from there on, must reach the origin by live links. */
static void check_routes(const struct policy *policies, const struct distances *live, uint32_t from)
{
    const struct topology *topology = network.topology;
    require(policies[from].routes.count > 0);
    for (size_t i = 0; from && distance_between(live, from, 0).hops != UNREACHABLE &&
                       i < policies[from].routes.count;
         i++) {
        uint32_t at = from, steps = 0;
        for (size_t choice = i; at; choice = 0) {
            uint32_t next = dictionary_find(
                &topology->ids, ((struct policy_route *)policies[at].routes.items)[choice].face);
            require(!down[topology_link_between(topology, at, next)] && next != from &&
                    ++steps < ROUTERS);
            at = next;
        }
    }
}

TEST(whatever_has_failed_each_policy_is_valid_and_its_routes_have_no_loop)
{
    struct random random = {1};
    open_network("barabasi-albert:8:2:1", "racp");
    draw_demand(1, 300);
    struct decision *decision = decide(NULL);
    size_t alternatives = 0;
    for (int trial = 0; trial < 50; trial++) {
        for (uint32_t link = 0; link < network.topology->link_count; link++)
            down[link] = random_below(&random, 3) == 0;
        struct distances *live = distances_create(network.topology, down, &error);
        struct outlook outlook = {.network = &network,
                                  .down = down,
                                  .live = live,
                                  .whole = one_round.distances,
                                  .face_on = face_on};
        struct policy policies[ROUTERS];
        for (uint32_t node = 0; node < ROUTERS; node++) {
            require(compose_policy(&outlook, decision, node, &policies[node], &arena, &error));
            struct compiled_policy *compiled_policy =
                compiled_policy_create(&policies[node], any_face, NULL, &error);
            require(compiled_policy);
            compiled_policy_destroy(compiled_policy);
            alternatives += policies[node].routes.count > 1;
        }
        for (uint32_t node = 0; node < ROUTERS; node++)
            check_routes(policies, live, node);
        free(live);
    }
    ck_assert_uint_gt(alternatives, 50);
    decision_free(decision);
}

enum { REGISTERED = 10 };

/* After the file's /o at router 0 come /lab/0, /lab/1 and so on, at the last router. */
static void register_prefixes(void)
{
    static struct network_origin origins[1 + REGISTERED];
    origins[0] = origin;
    for (uint32_t i = 0; i < REGISTERED; i++)
        origins[1 + i] = (struct network_origin){
            .prefix = name_of("/lab/%u", i), .node = ROUTERS - 1, .registered = true};
    network.origins = origins;
    network.origin_count = COUNT_OF(origins);
}

static void ask_for_registered(uint32_t router, uint32_t number, double interests)
{
    report(router, (struct report_row){.name = name_of("/lab/%u/x", number),
                                       .interests = interests,
                                       .segments = 1,
                                       .packet_size = 100});
}

/* A bit for each registered prefix that is hashed. */
static uint32_t hashed_prefixes(const struct decision *decision)
{
    const struct list *list = &decision->policies->partitions;
    const struct policy_partitions *all = list->items;
    uint32_t bits = 0;
    for (size_t row = 0; row < list->count; row++)
        for (uint32_t i = 0; i < REGISTERED; i++)
            bits |= (uint32_t)name_equal(all[row].prefix, name_of("/lab/%u", i)) << i;
    return bits;
}

TEST(only_the_registered_prefixes_with_the_most_demand_are_hashed)
{
    open_network("line:8", "cphr");
    register_prefixes();
    settings.planner.partitions = REGISTERED_PARTITION_LIMIT / ROUTERS / 4;
    struct decision *idle = decide(NULL);
    ck_assert(idle->policies->partitions.count == 1 && idle->plan.hashing_count == 1);

    for (uint32_t i = 0; i < 6; i++)
        ask_for_registered(0, i, 100 + i);
    struct decision *busy = decide(idle);
    ck_assert_uint_eq(hashed_prefixes(busy), 0x3c);
    ck_assert_double_eq_tol(busy->plan.forecast.origin, 201.0 / 615, 0.01);
    const struct policy_partitions *all = busy->policies[3].partitions.items;
    ck_assert(all[1].caches.items == all[4].caches.items);
    ck_assert(all[1].caches.items != all[0].caches.items);

    ask_for_registered(0, 0, 50);
    ask_for_registered(0, 9, 500);
    struct decision *later = decide(busy);
    ck_assert_uint_eq(hashed_prefixes(later), 0x238);
    decision_free(idle);
    decision_free(busy);
    decision_free(later);
}

TEST(partitions_that_no_policy_can_hold_are_refused_before_planning)
{
    open_network("line:8", "cphr");
    static const struct trim_limits limits = {.policy = 1000, .plan = MIB};
    one_round.limits = &limits;
    assert_fails(round_decide(&one_round, &error), "each policy would take");
}

TEST(an_egress_that_no_cache_serves_leaves_the_others_hashed)
{
    open_network("line:8", "cphr");
    register_prefixes();
    down[ROUTERS - 2] = true;
    free((void *)one_round.distances);
    assert_ok(one_round.distances = distances_create(network.topology, down, &error));
    reports[ROUTERS - 1].capacity = 0;
    ask_for_registered(0, 0, 100);
    struct decision *first = decide(NULL);
    ck_assert(first->policies->partitions.count == 1 && !hashed_prefixes(first));
    ck_assert(strstr(first->reason, "no caches can serve 1 of the egresses"));

    json_t *saved = decision_to_json(first, network.topology);
    struct decision *loaded = decision_from_json(saved, network.topology, &error);
    assert_ok(loaded);
    reports[ROUTERS - 1].capacity = 20;
    struct decision *second = decide(loaded);
    ck_assert_uint_eq(hashed_prefixes(second), 1);
    for (uint32_t router = 0; router < ROUTERS; router++)
        reports[router].capacity = 0;
    assert_fails(round_decide(&one_round, &error), "no router that reaches the egress");
    json_decref(saved);
    decision_free(first);
    decision_free(loaded);
    decision_free(second);
}

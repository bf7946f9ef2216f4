#include <ctype.h>
#include <stdlib.h>

#include "control/controller/origin_table.h"
#include "tests/support/suite.h"

static struct error error;
static struct topology *topology;
static struct distances *distances;
static struct origin_table *table;

/* One prefix has origins at routers 0, 4 and 5 of a line of nine. `states` has a letter for each,
 * which is a capital if it serves only a part. Returns whether the plans' egress moves. */
static bool tabulate(const char *states)
{
    static const uint32_t nodes[] = {0, 4, 5};
    static const char letters[] = {[ORIGIN_IS_UP] = 'u',
                                   [ORIGIN_IS_HELD] = 'h',
                                   [ORIGIN_IS_UNKNOWN] = '?',
                                   [ORIGIN_IS_DOWN] = 'd',
                                   0};
    struct network_origin origins[COUNT_OF(nodes)];
    struct origin_facts facts[COUNT_OF(nodes)];
    for (size_t i = 0; i < COUNT_OF(nodes); i++) {
        origins[i] = (struct network_origin){.prefix = NAME_LITERAL("\010\001o"), .node = nodes[i]};
        facts[i] = (struct origin_facts){
            .state = (enum origin_state)(strchr(letters, tolower(states[i])) - letters),
            .partial = isupper(states[i])};
    }
    if (!topology) {
        assert_ok(topology = topology_load("line:9", MILLISECOND, &error));
        assert_ok(distances = distances_create(topology, NULL, &error));
    }
    struct network all = {
        .topology = topology, .origins = origins, .origin_count = COUNT_OF(nodes)};
    struct origin_table *last = table;
    assert_ok(table = origin_table_create(&all, facts, distances, last, &error));
    ck_assert_uint_eq(table->planned.origin_count, 1);
    bool moved = last && origin_table_has_moved(table, last);
    origin_table_release(last);
    return moved;
}

TEST(plans_take_the_most_central_live_origin_and_leave_it_only_for_a_much_better_one)
{
    static const struct {
        const char *states;
        uint32_t planned, routed;
    } steps[] = {{"uuu", 4, 3}, {"u?u", 5, 3}, {"uuu", 5, 3}, {"udd", 0, 1},
                 {"ddd", 0, 3}, {"d?d", 0, 1}, {"uuu", 4, 3}};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        ck_assert_int_eq(tabulate(steps[i].states), i && steps[i].planned != steps[i - 1].planned);
        ck_assert_uint_eq(table->planned.origins[0].node, steps[i].planned);
        ck_assert_uint_eq(table->routed.origin_count, steps[i].routed);
    }
}

TEST(held_and_partial_origins_serve_only_while_no_better_one_works)
{
    static const struct {
        const char *states;
        uint32_t planned, routed;
    } steps[] = {{"hud", 4, 1}, {"hdd", 0, 1}, {"h?d", 0, 2}, {"hUd", 0, 1},
                 {"dUH", 4, 1}, {"ddH", 5, 1}, {"uUU", 0, 1}, {"hhu", 5, 1}};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        tabulate(steps[i].states);
        ck_assert_uint_eq(table->planned.origins[0].node, steps[i].planned);
        ck_assert_uint_eq(table->routed.origin_count, steps[i].routed);
    }
}

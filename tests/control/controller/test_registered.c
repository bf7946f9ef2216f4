#include "control/controller/registered.h"
#include "tests/support/suite.h"

static struct error error;
static struct name everything;
static struct controller_config config = {
    .registrations = {.allow = {&everything, 1}, .per_router = 2}};
static struct registered routers[3];

static bool hear(struct registered *registered, const char *rows)
{
    bool changed = false;
    json_t *result = json_pack("{so}", "registered", json_loads(rows, 0, NULL));
    bool heard = registered_hear(registered, &config, result, &changed, &error);
    json_decref(result);
    return heard;
}

static void take(struct registered *registered, const char *rows)
{
    assert_ok(hear(registered, rows));
    ck_assert(registered_take(registered, SECOND, SECOND));
}

TEST(a_list_that_keeps_changing_is_taken_eight_times_and_then_once_a_period)
{
    unsigned taken = 0;
    for (uint64_t step = 0; step < 1000; step++) {
        assert_ok(hear(routers, step % 2 ? "[[\"/a\", 0]]" : "[[\"/b\", 0]]"));
        taken += registered_take(routers, SECOND, step * 10 * MILLISECOND);
    }
    ck_assert_uint_eq(taken, 8 + 9);
}

TEST(many_new_faces_displace_no_first_prefix)
{
    take(routers, "[[\"/a\", 0], [\"/b\", 1]]");
    take(routers, "[[\"/x\", 0], [\"/y\", 0], [\"/a\", 0], [\"/b\", 1]]");
    ck_assert(name_equal(routers->taken.rows[0].prefix, NAME_LITERAL("\010\001a")));
    ck_assert(name_equal(routers->taken.rows[1].prefix, NAME_LITERAL("\010\001x")));
    ck_assert_uint_eq(routers->left_out, 2);
}

TEST(a_new_router_takes_room_from_those_with_more_but_not_from_its_equals)
{
    take(&routers[2], "[[\"/a\", 0], [\"/b\", 1]]");
    registered_share_out(routers, 3, 2);
    ck_assert(routers[2].taken.rows[1].has_room);
    for (uint32_t node = 2; node--;) {
        take(&routers[node], "[[\"/c\", 0]]");
        registered_share_out(routers, 3, 2);
    }
    ck_assert(routers[2].taken.rows[0].has_room && !routers[2].taken.rows[1].has_room);
    ck_assert(routers[1].taken.rows[0].has_room && !routers[0].taken.rows[0].has_room);
}

TEST(a_report_that_makes_no_sense_changes_nothing)
{
    take(routers, "[[\"/a\", 0]]");
    assert_fails(hear(routers, "[\"/b\"]"), "not [prefix, turn]");
    assert_fails(hear(routers, "[[\"/b\", -1]]"), "out of range");
    assert_fails(hear(routers, "[[\"/%zz\", 0]]"), "make no sense");
    ck_assert(!routers->taken.rows[0].gone && !routers->waiting);
}

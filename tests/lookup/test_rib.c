#include <stdlib.h>

#include "common/random.h"
#include "lookup/rib.h"
#include "tests/support/suite.h"

static struct name_table fib;
static struct rib rib;
static struct error error;

static void stop(void)
{
    rib_destroy(&rib);
}

static void start_with(uint32_t rows)
{
    struct name_table_options options = {
        .row_limit = rows, .memory = &memory_lazy, .spare_bytes = rib_spare_bytes(rows)};
    assert_ok(name_table_init(&fib, &options, &error));
    rib_init(&rib, &fib);
    atexit(stop);
}

static void start(void)
{
    start_with(1000);
}

/* Returns the steps that it took. */
static size_t settle(uint64_t now)
{
    size_t steps = 0;
    while (rib_step(&rib, now))
        steps++;
    return steps;
}

/* The names of a binary tree, numbered as a heap from 1, which is "/". */
enum { NODES = 16, FACES = 4, ORIGINS = 3 };

static struct name node_name(unsigned node)
{
    static uint8_t bytes[NODES][12];
    size_t size = 0;
    for (int bit = 30 - __builtin_clz(node); bit >= 0; bit--, size += 3)
        memcpy(bytes[node] + size, (uint8_t[]){8, 1, node >> bit & 1}, 3);
    return (struct name){bytes[node], size};
}

static void add(unsigned node, uint32_t face, uint32_t cost, uint16_t origin, uint8_t flags)
{
    struct route route = {.face = face, .cost = cost, .origin = origin, .flags = flags};
    require(rib_add(&rib, node_name(node), route, &error));
    settle(0);
}

/* A prefix's own next hops as decimal digits, in order. */
static uint32_t faces_at(unsigned node)
{
    struct next_hops list = fib_next_hops(name_table_find(&fib, node_name(node)));
    uint32_t digits = 0;
    for (size_t i = 0; i < list.count; i++)
        digits = 10 * digits + list.hops[i].face;
    return digits;
}

TEST(plain_routes_take_no_entries_and_do_not_inherit)
{
    start();
    add(1, 1, 0, ORIGIN_STATIC, ROUTE_PLAIN);
    add(2, 2, 0, ORIGIN_STATIC, ROUTE_PLAIN);
    ck_assert_uint_eq(faces_at(2), 2);
    ck_assert(RB_EMPTY(&rib.entries));
}

TEST(a_registered_prefix_inherits_a_plain_route)
{
    start();
    add(4, 2, 0, ORIGIN_APP, ROUTE_INHERIT);
    add(1, 1, 10, ORIGIN_STATIC, ROUTE_PLAIN);
    ck_assert_uint_eq(faces_at(4), 21);
    add(2, 3, 0, ORIGIN_APP, ROUTE_CAPTURE);
    ck_assert_uint_eq(faces_at(4), 2);
}

TEST(one_origin_does_not_erase_another)
{
    start();
    add(2, 1, 5, ORIGIN_STATIC, ROUTE_PLAIN);
    add(2, 1, 1, ORIGIN_CONTROLLER, ROUTE_PLAIN);
    add(2, 2, 3, ORIGIN_APP, ROUTE_INHERIT);
    ck_assert_uint_eq(faces_at(2), 12);
    assert_ok(rib_remove(&rib, node_name(2), 1, ORIGIN_CONTROLLER, &error));
    ck_assert_uint_eq(faces_at(2), 21);
    assert_ok(rib_remove(&rib, node_name(2), 1, ORIGIN_STATIC, &error));
    ck_assert_uint_eq(faces_at(2), 2);
}

TEST(a_route_past_a_limit_changes_nothing)
{
    start();
    for (uint32_t face = 1; face <= NEXT_HOP_LIMIT; face++)
        add(2, face, 0, ORIGIN_APP, 0), add(2, face, 0, ORIGIN_NLSR, 0);
    assert_fails(rib_add(&rib, node_name(2), (struct route){.face = 1, .origin = 7}, &error),
                 "at most 256 routes");
    assert_ok(rib_remove(&rib, node_name(2), 1, ORIGIN_APP, &error));
    assert_fails(rib_add(&rib, node_name(2), (struct route){.face = 999}, &error),
                 "at most 128 next hops");
    ck_assert(!rib_has(&rib, node_name(2), 999, ORIGIN_APP));

    uint8_t deep[2 * (RIB_DEPTH_LIMIT + 1)] = {0};
    for (size_t i = 0; i < sizeof deep; i += 2)
        deep[i] = 8;
    struct name name = {deep, sizeof deep};
    assert_fails(rib_add(&rib, name, (struct route){.face = 1}, &error), "at most 32 components");
    assert_ok(rib_add(&rib, name, (struct route){.face = 1, .flags = ROUTE_CAPTURE}, &error));
}

static struct route model[NODES][FACES * ORIGINS]; /* of face 0 where absent */

/* The cost that a node should have for a face, or -1. */
static long modelled_cost(unsigned node, uint32_t face)
{
    for (unsigned at = node; at; at /= 2) {
        long cost = -1;
        bool any = false, captures = false;
        for (const struct route *route = model[at]; route < model[at] + COUNT_OF(*model); route++) {
            any |= route->face != 0;
            captures |= route->face && route->flags & ROUTE_CAPTURE;
            if (route->face == face && (at == node || route->flags & ROUTE_INHERIT) &&
                (cost < 0 || route->cost < cost))
                cost = route->cost;
        }
        if (cost >= 0 || captures || (at == node && !any))
            return cost;
    }
    return -1;
}

static void compare_with_model(void)
{
    for (unsigned node = 1; node < NODES; node++) {
        struct next_hops list = fib_next_hops(name_table_find(&fib, node_name(node)));
        size_t expected = 0;
        for (uint32_t face = 1; face <= FACES; face++)
            expected += modelled_cost(node, face) >= 0;
        require(list.count == expected);
        for (size_t i = 0; i < list.count; i++)
            require(list.hops[i].cost == modelled_cost(node, list.hops[i].face) &&
                    (!i || list.hops[i - 1].cost <= list.hops[i].cost));
    }
}

static void forget(uint32_t face, uint64_t now)
{
    for (unsigned node = 1; node < NODES; node++)
        for (struct route *route = model[node]; route < model[node] + COUNT_OF(*model); route++)
            if (route->face == face || (route->expiry && route->expiry <= now))
                route->face = 0;
}

TEST_EACH(the_fib_follows_random_changes_as_a_model_does, 4)
{
    static const uint16_t origins[ORIGINS] = {ORIGIN_STATIC, ORIGIN_APP, ORIGIN_CONTROLLER};
    struct random random = {(uint64_t)_i};
    bool had_plain[FACES + 1] = {0};
    start();
    for (uint64_t now = 1; now < 4000; now++) {
        unsigned node = 1 + random_below(&random, NODES - 1), step = random_below(&random, 10);
        unsigned slot = random_below(&random, _i % 2 ? FACES * ORIGINS : FACES);
        struct route route = {.face = 1 + slot % FACES,
                              .cost = random_below(&random, 5),
                              .origin = origins[slot / FACES],
                              .flags = MIN(random_below(&random, 6), ROUTE_PLAIN),
                              .expiry = step ? 0 : now + 30,
                              .owner =
                                  random_below(&random, 4) ? 0 : 1 + random_below(&random, FACES)};
        if (step < 5) {
            had_plain[route.face] |= route_is_plain(&route);
            require(rib_add(&rib, node_name(node), model[node][slot] = route, &error));
        } else if (step < 9) {
            model[node][slot].face = 0;
            require(rib_remove(&rib, node_name(node), route.face, route.origin, &error));
        } else {
            forget(route.face, 0);
            require(rib_remove_face(&rib, route.face, had_plain[route.face], &error));
            while (rib_is_removing(&rib)) /* a real face's id would not come back */
                require(rib_step(&rib, now));
            had_plain[route.face] = false;
        }
        /* Most changes meet others that have not reached all heirs yet. */
        forget(0, now);
        for (uint64_t steps = random_below(&random, 3); steps; steps--)
            rib_step(&rib, now);
        if (random_below(&random, 4))
            continue;
        settle(now);
        compare_with_model();
    }
    for (uint32_t face = 1; face <= FACES; face++)
        require(rib_remove_face(&rib, face, true, &error));
    settle(0);
    ck_assert_uint_eq(name_table_count(&fib), 0);
    ck_assert(RB_EMPTY(&rib.entries) && RB_EMPTY(&rib.accounts) && RB_EMPTY(&rib.expiries));
    ck_assert_uint_eq(rib.used.bytes + rib.lasting.bytes + rib.inherited, 0);
}

/* /v/<number>, whose last component is filled up to `size` bytes. */
static struct name numbered(uint32_t number, size_t size)
{
    static uint8_t bytes[PACKET_SIZE_LIMIT];
    uint8_t *value =
        tlv_write_head(tlv_write(bytes, COMPONENT_GENERIC, "v", 1), COMPONENT_GENERIC, size);
    memset(value, 0, size);
    tlv_write_fixed(value, number, 4);
    return (struct name){bytes, (size_t)(value + size - bytes)};
}

static struct route registration(uint32_t face, uint32_t owner)
{
    return (struct route){.face = face, .flags = ROUTE_INHERIT, .owner = owner};
}

static const struct route operators = {.face = 9999, .origin = ORIGIN_STATIC, .flags = ROUTE_PLAIN};
static uint32_t numbers_used;

/* Adds the route to new prefixes until it is refused, or `most` times; returns how often it could.
 */
static uint32_t fill(struct route route, size_t size, uint32_t most)
{
    uint32_t count = 0;
    while (count < most && rib_add(&rib, numbered(numbers_used++, size), route, &error))
        count++;
    return count;
}

TEST(applications_share_half_of_the_routes_and_a_newcomer_finds_room)
{
    start();
    ck_assert_uint_eq(fill(registration(1, 1), 4, 1000), 250);
    ck_assert_ptr_nonnull(strstr(error.text, "share of the 500 routes"));
    ck_assert_uint_eq(fill(registration(2, 2), 4, 1000), 125);
    ck_assert_uint_eq(fill(registration(3, 3), 4, 1000), 2);
    assert_ok(rib_add(&rib, numbered(0, 4), registration(1, 1), &error)); /* a renewal */
    assert_ok(rib_remove_face(&rib, 1, false, &error));
    settle(0);
    ck_assert_uint_eq(rib_usage_of(&rib, 1).bytes, 0);
    ck_assert_uint_eq(fill(registration(3, 3), 4, 1000), 248);
}

TEST(routes_that_outlast_their_owners_leave_room_for_those_that_do_not)
{
    start();
    for (uint32_t owner = 2; owner < 1000; owner++) {
        fill(registration(1, owner), 4, 1);
        require(rib_remove_face(&rib, owner, false, &error));
    }
    settle(0);
    ck_assert_uint_eq(name_table_count(&fib), 375);
    ck_assert_uint_eq(fill(registration(1000, 1000), 4, 1), 1);
}

TEST(long_prefixes_meet_the_share_of_bytes)
{
    start_with(1000000);
    uint32_t count = fill(registration(1, 1), 4000, 100000);
    ck_assert_ptr_nonnull(strstr(error.text, "share of the 128 MiB"));
    ck_assert(count > 8000 && 2 * fib.row_bytes < 64 * MIB);
}

TEST(rows_left_in_many_pages_cannot_use_up_the_fib)
{
    start_with(40000);
    for (size_t size = 4000; size > 1000; size -= size / 14) {
        uint32_t first = numbers_used, count = fill(registration(1, 1), size, 5000);
        for (uint32_t i = 0; i < count; i++)
            require(i % 25 == 0 || rib_remove(&rib, numbered(first + i, size), 1, 0, &error));
    }
    ck_assert_uint_lt((uint64_t)fib.slab.pages_in_use * SLAB_PAGE_SIZE, 48 * MIB);
    ck_assert_uint_eq(fill(operators, 200, 40000), 40000);
}

TEST(applications_routes_give_way_to_the_operators_in_a_full_fib)
{
    start();
    fill(registration(1, 1), 4, 1000);
    assert_ok(rib_add(&rib, numbered(0, 4), operators, &error));
    ck_assert_uint_eq(fill(operators, 4, 2000), 999);
    ck_assert_uint_eq(rib.displaced, 249);
    ck_assert(rib_has(&rib, numbered(0, 4), 1, ORIGIN_APP));
}

TEST(applications_next_hops_give_way_to_the_operators_and_come_back)
{
    start();
    struct name prefix = node_name(2);
    for (uint32_t face = 1; face <= RIB_APP_NEXT_HOPS; face++)
        require(rib_add(&rib, prefix, registration(face, 1 + face % 2), &error));
    assert_fails(rib_add(&rib, prefix, registration(500, 1), &error), "at most 48 routes");
    assert_fails(rib_add(&rib, prefix, registration(500, 500), &error), "at most 96 next hops");
    for (uint32_t face = 1000; face < 1000 + NEXT_HOP_LIMIT; face++) {
        add(2, face, 9, ORIGIN_STATIC, ROUTE_PLAIN);
        add(2, face, 9, ORIGIN_CONTROLLER, ROUTE_PLAIN);
    }
    for (uint32_t face = 1000; face < 1000 + NEXT_HOP_LIMIT; face++)
        require(fib_has(&fib, prefix, face));
    assert_ok(rib_remove_face(&rib, 1000, true, &error));
    settle(0);
    ck_assert(fib_has(&fib, prefix, 1));
}

TEST(many_origins_do_not_take_a_prefix_from_other_applications)
{
    start();
    size_t taken = 0;
    for (uint32_t face = 1; face <= 40; face++) {
        struct route route = registration(face, face);
        while (rib_add(&rib, node_name(2), route, &error))
            route.origin++;
        require(route.origin >= 1 && route.origin <= RIB_APP_ORIGINS);
        taken += route.origin;
    }
    ck_assert_uint_eq(taken, 40 + RIB_APP_REPEATS);
}

TEST(the_gaps_that_one_face_leaves_do_not_keep_ordinary_prefixes_out)
{
    start_with(100000);
    for (size_t size = 8000; size > 6000; size -= 600) {
        uint32_t first = numbers_used, count = fill(registration(1, 1), size, 3600);
        for (uint32_t i = 0; i < count; i++)
            if (i % 16)
                require(rib_remove(&rib, numbered(first + i, size), 1, ORIGIN_APP, &error));
    }
    ck_assert_uint_eq(fill(registration(1, 1), 5000, 1), 0);
    ck_assert_ptr_nonnull(strstr(error.text, "too many gaps"));
    ck_assert_uint_eq(fill(registration(2, 2), 75, 10000), 10000);
}

TEST(inherited_next_hops_take_bounded_memory)
{
    start();
    rib.inherited_limit = 100;
    fill(registration(1, 1), 4, 200);
    for (uint32_t face = 2; face < 42; face++)
        require(rib_add(&rib, node_name(1), registration(face, face), &error));
    settle(0);
    size_t hops = 0;
    for (uint32_t i = 0; i < 200; i++) {
        size_t count = fib_next_hops(name_table_find(&fib, numbered(i, 4))).count;
        require(count > RIB_INHERITED_FREELY);
        hops += count;
    }
    ck_assert_uint_eq(hops, 200 * (1 + RIB_INHERITED_FREELY) + 100);
}

TEST(work_is_in_proportion_to_the_routes_that_change)
{
    start_with(100000);
    fill(operators, 4, 5000);
    fill(registration(1, 1), 4, 5000);
    struct route brief = {.face = 2, .origin = ORIGIN_STATIC, .flags = ROUTE_PLAIN, .owner = 2};
    fill(brief, 4, 3);
    assert_ok(rib_remove_face(&rib, 2, route_is_plain(&brief), &error));
    ck_assert_uint_eq(settle(0), 3);
    brief.expiry = 7;
    fill(brief, 4, 2);
    ck_assert_uint_eq(settle(6), 0);
    ck_assert_uint_eq(settle(7), 2);
    ck_assert_uint_eq(name_table_count(&fib), 10000);
}

TEST(only_a_change_that_has_heirs_is_waited_for)
{
    start();
    fill(registration(1, 1), 4, 100);
    assert_ok(rib_add(&rib, node_name(1), registration(2, 2), &error));
    assert_ok(rib_add(&rib, node_name(2), registration(3, 3), &error));
    ck_assert(rib_is_passing_on(&rib, node_name(1)));
    ck_assert(!rib_is_passing_on(&rib, node_name(2)));
    settle(0);
    ck_assert(!rib_is_passing_on(&rib, node_name(1)));
    assert_ok(rib_remove(&rib, node_name(1), 2, ORIGIN_APP, &error));
    ck_assert(rib_is_passing_on(&rib, node_name(1)));
}

TEST(heirs_follow_a_step_at_a_time_however_often_their_ancestor_changes)
{
    start_with(10000);
    fill(registration(1, 1), 4, 1000);
    struct route above = registration(2, 2);
    for (size_t step = 0; step < 1000; step++) {
        require(!fib_has(&fib, numbered(step, 4), 2));
        above.cost++;
        require(rib_add(&rib, node_name(1), above, &error) && rib_step(&rib, 0));
        require(fib_has(&fib, numbered(step, 4), 2));
    }
    ck_assert_uint_le(settle(0), 1002);
    ck_assert_uint_eq(fib_next_hops(name_table_find(&fib, numbered(0, 4))).hops[1].cost, 1000);
    assert_ok(rib_add(&rib, node_name(1), above, &error));
    ck_assert_uint_eq(settle(0), 0);
}

TEST(a_faces_plain_routes_all_go_though_the_fib_grows_meanwhile)
{
    start_with(100000);
    fill(operators, 4, 500);
    assert_ok(rib_remove_face(&rib, operators.face, true, &error));
    uint32_t added = 0;
    while (rib_step(&rib, 0))
        added += added < 3000 ? fill(registration(1, 1), 4, 5) : 0;
    ck_assert_uint_eq(name_table_count(&fib), added);
}

TEST(the_sweep_for_a_faces_plain_routes_reads_each_slot_once)
{
    start();
    fill(operators, 4, 500);
    assert_ok(rib_remove_face(&rib, operators.face, true, &error));
    while (name_table_count(&fib) > 1)
        require(rib_step(&rib, 0));
    ck_assert_uint_ge(rib.sweep_cursor, 498);
}

TEST(a_registration_made_after_the_last_application_left_stays)
{
    start();
    fill(registration(1, 1), 4, 10);
    rib_remove_registrations(&rib, 1);
    assert_ok(rib_add(&rib, numbered(3, 4), registration(1, 1), &error));
    ck_assert_uint_eq(settle(0), 9);
    ck_assert(fib_has(&fib, numbered(3, 4), 1));
}

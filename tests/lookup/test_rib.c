#include <stdlib.h>

#include "common/random.h"
#include "lookup/rib.h"
#include "tests/support/suite.h"

static struct name_table fib;
static struct rib rib = {.fib = &fib};
static struct error error;

static void stop(void)
{
    rib_destroy(&rib);
}

static void start(void)
{
    struct name_table_options options = {.row_limit = 1000, .memory = &memory_lazy};
    assert_ok(name_table_init(&fib, &options, &error));
    atexit(stop);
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
    require(rib_add(&rib, node_name(node), (struct route){face, cost, origin, flags, 0}, &error));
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
    ck_assert_ptr_null(rib.entries.slots);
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
        struct route route = {1 + slot % FACES, random_below(&random, 5), origins[slot / FACES],
                              MIN(random_below(&random, 6), ROUTE_PLAIN), step ? 0 : now + 30};
        if (step < 5) {
            had_plain[route.face] |= route_is_plain(&route);
            require(rib_add(&rib, node_name(node), model[node][slot] = route, &error));
        } else if (step < 9) {
            model[node][slot].face = 0;
            require(rib_remove(&rib, node_name(node), route.face, route.origin, &error));
        } else {
            forget(route.face, 0);
            require(rib_remove_face(&rib, route.face, had_plain[route.face], &error));
            had_plain[route.face] = false;
        }
        forget(0, now);
        require(rib_expire(&rib, now, &error));
        compare_with_model();
    }
    for (uint32_t face = 1; face <= FACES; face++)
        require(rib_remove_face(&rib, face, true, &error));
    ck_assert_uint_eq(name_table_count(&fib) + name_table_count(&rib.entries), 0);
}

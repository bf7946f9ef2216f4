/* Detours that fetch through their target. No client here ever asks twice. */
#include "tests/dataplane/digests/network.h"

enum { OBJECTS = 24, SEEDS = 12, NAME_SIZE = 9, NOWHERE = MOST_ROUTERS };

static uint32_t roll(uint32_t sides)
{
    return (uint32_t)random_below(&network.random, sides);
}

/* The neighbour on a path of the fewest links. */
static uint32_t way_to(uint32_t from, uint32_t to, uint32_t routers)
{
    uint32_t order[MOST_ROUTERS] = {to}, seen = 1U << to;
    for (uint32_t at = 0, end = 1; at < end; at++) {
        if (are_linked(order[at], from))
            return order[at];
        for (uint32_t other = 0; other < routers; other++)
            if (are_linked(order[at], other) && !(seen >> other & 1))
                seen |= 1U << other, order[end++] = other;
    }
    ck_abort_msg("no way");
}

static uint32_t any_neighbour(uint32_t router, uint32_t routers)
{
    uint32_t other = roll(routers);
    while (!are_linked(router, other))
        other = (other + 1) % routers;
    return other;
}

/* Tells a router that object n of origin 0 belongs at holders[n]. With `astray`, its table of
 * routers leads anywhere. */
static void direct(uint32_t router, uint32_t routers, const uint32_t holders[OBJECTS], bool astray)
{
    uint8_t bytes[OBJECTS][NAME_SIZE];
    struct name names[OBJECTS], placed[OBJECTS];
    struct policy_holder directory[OBJECTS];
    struct policy_way ways[MOST_ROUTERS];
    uint64_t ids[MOST_ROUTERS];
    char faces[MOST_ROUTERS][2] = {0};
    struct policy policy = {.router = router + 1,
                            .strategy = STRATEGY_UNCHOSEN,
                            .routers.items = ways,
                            .placed.items = placed,
                            .placed_share = 1,
                            .directory.items = directory};
    for (uint32_t other = 0; other < routers; other++) {
        if (other == router)
            continue;
        ids[other] = other + 1;
        faces[other][0] = (char)('a' + (astray ? any_neighbour(router, routers)
                                               : way_to(router, other, routers)));
        ways[policy.routers.count++] = (struct policy_way){NULL, faces[other], {&ids[other], 1}};
    }
    for (uint32_t object = 0; object < OBJECTS; object++) {
        names[object] = network_name(bytes[object], 0, object);
        if (holders[object] == router)
            placed[policy.placed.count++] = names[object];
        else if (holders[object] != NOWHERE)
            directory[policy.directory.count++] =
                (struct policy_holder){holders[object] + 1, {&names[object], 1}};
    }
    give_policy(router, &policy);
}

/* The origin is behind 0, and object n belongs at router n. */
static void start_line(void)
{
    uint32_t holders[OBJECTS];
    network_start(1);
    add_line(4, "racp", 2);
    add_origin(0, 0);
    for (uint32_t object = 0; object < OBJECTS; object++)
        holders[object] = object < 4 ? object : NOWHERE;
    for (uint32_t router = 0; router < 4; router++)
        direct(router, 4, holders, false);
    run_ms(20);
}

TEST_EACH(wherever_it_is_asked_for_an_object_is_kept_by_its_holder_alone, 16)
{
    uint32_t asker = (uint32_t)_i / 4, object = (uint32_t)_i % 4;
    start_line();
    get(asker, 0, object);
    ck_assert_uint_eq(holders_of(0, object), 1U << object);
    /* Data crosses each link once, on its way to the farther of the two. */
    ck_assert_uint_eq(all_counts().traffic.data_in, 1 + MAX(asker, object));
    for (uint32_t router = 0; router < 4; router++)
        get(router, 0, object);
    ck_assert_uint_eq(network.origin_requests, 1);
    ck_assert_uint_eq(all_counts().drops.count[DROP_UNSOLICITED_DATA], 0);
    network_stop();
}

TEST(fetches_from_all_sides_make_one_request_of_the_origin)
{
    start_line();
    for (uint32_t router = 1; router < 4; router++)
        request(router, 0, 0, 0);
    run_ms(50);
    ck_assert_uint_eq(network.origin_requests, 1);
    network_stop();
}

TEST(a_silent_holder_costs_a_quarter_of_the_lifetime_and_no_more)
{
    start_line();
    silence(3, true);
    request(1, 0, 3, 0);
    run_ms(850);
    ck_assert_uint_eq(network.answered, 0);
    run_ms(200);
    ck_assert_uint_eq(network.answered, 1);
    ck_assert_uint_eq(all_counts().cooperation_detour_timeouts, 1);
    network_stop();
}

/* Routers change to new, private ideas of the placement all through the run. */
static struct counters play(uint64_t seed, bool troubled)
{
    network_start(seed);
    uint32_t routers = 3 + roll(MOST_ROUTERS - 2), holders[OBJECTS];
    for (uint32_t i = 0; i < routers; i++) {
        add_router(roll(5) ? "racp" : roll(2) ? "nbsa" : "pcls", roll(6), 1 + roll(3));
        for (uint32_t tries = i ? 1 + roll(2) : 0, other; tries--;)
            if (!are_linked(i, other = roll(i)))
                add_link(i, other, 1 + roll(6));
    }
    add_origin(0, roll(routers));
    network.loss = troubled ? 0.3 : 0;
    for (int i = 0; i < 1200; i++) {
        for (uint32_t object = 0; i % 100 == 0 && object < OBJECTS; object++)
            holders[object] = roll(4) ? roll(routers) : NOWHERE;
        if (i % 10 == 0)
            direct(roll(routers), routers, holders, troubled && !roll(4));
        request(roll(routers), 0, roll(1 + roll(OBJECTS)), roll(4) ? 0 : (uint8_t)roll(4));
        run_ms(roll(3));
    }
    struct counters counts = all_counts();
    network_stop();
    return counts;
}

/* Routers that waited for each other would show as a timeout. */
TEST(routers_on_different_epochs_answer_every_interest_and_never_wait_in_vain)
{
    uint64_t hits = 0;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct counters counts = play(seed, false);
        ck_assert_uint_eq(counts.cooperation_detour_timeouts, 0);
        hits += counts.cooperation_detour_hits;
    }
    ck_assert_uint_gt(hits, 1000);
}

TEST(with_lost_fetches_and_tables_that_lead_in_circles_every_interest_is_answered)
{
    uint64_t timeouts = 0;
    for (uint64_t seed = 100; seed < 100 + SEEDS; seed++)
        timeouts += play(seed, true).cooperation_detour_timeouts;
    ck_assert_uint_gt(timeouts, 50);
}

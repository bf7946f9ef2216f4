/* Each scheme does what its paper says. */
#include "tests/dataplane/digests/network.h"

TEST(the_cached_bit_leaves_one_copy_anywhere_on_the_path_alike)
{
    uint32_t kept[4] = {0};
    network_start(1);
    add_line(4, "cachedbit", MOST_OBJECTS);
    add_origin(0, 0);
    for (uint32_t object = 0; object < 2000; object++) {
        get(3, 0, object);
        get(3, 0, object);
        require(__builtin_popcount(holders_of(0, object)) == 1);
        kept[__builtin_ctz(holders_of(0, object))]++;
    }
    for (int i = 0; i < 4; i++)
        ck_assert(kept[i] > 420 && kept[i] < 580);
    ck_assert_uint_eq(network.origin_requests, 2000);
    network_stop();
}

TEST(second_hit_forgets_what_was_fetched_long_ago)
{
    network_start(1);
    add_line(1, "second-hit", 100);
    add_origin(0, 0);
    for (uint32_t object = 0; object < 2500; object++)
        get(0, 0, object);
    ck_assert_uint_lt(counts_of(0).cache_entries, 40);
    get(0, 0, 0);
    get(0, 0, 1500);
    ck_assert(!holders_of(0, 0) && holders_of(0, 1500));
    network_stop();
}

/* 1 has the origin, and its branches are 0 and 2-3. Only the ends have caches. */
static void start_fork(const char *preset)
{
    add_line(1, preset, 8);
    add_line(2, preset, 0);
    add_line(1, preset, 8);
    add_origin(0, 1);
}

TEST_EACH(neighbour_search_reaches_as_far_as_its_radius, 3)
{
    network_start(1);
    network.settings.search_radius = 1 + (uint64_t)_i;
    start_fork("nbsa");
    get(3, 0, 1);
    run_ms(500);
    get(0, 0, 1);
    ck_assert_uint_eq(network.origin_requests, _i ? 1 : 2);
    /* At radius 3 the first router sees it, and at 2 only the second. */
    ck_assert_uint_eq(counts_of(0).cooperation_detour_hits, _i == 2);
    ck_assert_uint_eq(counts_of(1).cooperation_detour_hits, _i == 1);
    network_stop();
}

TEST(the_nearest_holder_is_probed)
{
    network_start(1);
    network.settings.search_radius = 2;
    add_line(1, "nbsa", 8);
    add_line(2, "nbsa", 0);
    add_line(1, "nbsa", 8);
    add_origin(0, 2);
    get(0, 0, 1);
    get(3, 0, 1);
    run_ms(500);
    uint64_t hits = counts_of(0).cache_hits;
    get(2, 0, 1);
    ck_assert_uint_eq(counts_of(3).cache_hits, 1);
    ck_assert_uint_eq(counts_of(0).cache_hits, hits);
    network_stop();
}

TEST(a_breadcrumb_leads_to_a_copy_until_it_fades_or_fails)
{
    network_start(1);
    start_fork("breadcrumbs");
    for (uint32_t object = 0; object < 9; object++)
        get(3, 0, object);
    get(0, 0, 8);
    ck_assert_uint_eq(counts_of(1).cooperation_detour_hits, 1);
    get(1, 0, 0);
    get(1, 0, 0);
    ck_assert_uint_eq(counts_of(1).cooperation_false_hits, 1);
    run_ms(31000);
    get(0, 0, 7);
    ck_assert_uint_eq(counts_of(1).cooperation_detours, 2);
    network_stop();
}

TEST_EACH(a_copy_is_pulled_down_by_hits_and_found_by_its_trail, 2)
{
    network_start(1);
    add_line(3, _i ? "pcls" : "cls", 4);
    add_link(add_router(_i ? "pcls" : "cls", 4, 1), 0, 1);
    add_origin(0, 0);
    for (uint32_t router = 0; router < 3; router++) {
        get(2, 0, 1);
        ck_assert_uint_eq(holders_of(0, 1), 1U << router);
    }
    get(3, 0, 1);
    ck_assert_uint_eq(holders_of(0, 1), 1U << 2 | 1U << 3);
    ck_assert_uint_eq(network.origin_requests, 1);
    network_stop();
}

TEST_EACH(trails_are_not_followed_within_the_threshold, 2)
{
    network_start(1);
    network.settings.trail_threshold = 1 + (uint64_t)_i;
    add_line(3, "cls", 4);
    add_origin(0, 0);
    for (int i = 0; i < 3; i++)
        get(2, 0, 1);
    get(1, 0, 1);
    ck_assert_uint_eq(network.origin_requests, 1 + (uint64_t)_i);
    network_stop();
}

TEST(pcls_swaps_two_copies_only_once_the_upper_is_more_popular)
{
    network_start(1);
    add_line(2, "pcls", 1);
    add_origin(0, 0);
    for (int i = 0; i < 3; i++)
        get(1, 0, 1);
    for (int i = 0; i < 3; i++) {
        get(1, 0, 2);
        ck_assert(holders_of(0, 1) == 2 && holders_of(0, 2) == 1);
    }
    get(1, 0, 2);
    ck_assert(holders_of(0, 1) == 1 && holders_of(0, 2) == 2);
    ck_assert_uint_eq(network.origin_requests, 2);
    network_stop();
}

TEST(pcls_lets_a_former_favourite_go)
{
    network_start(1);
    add_line(1, "pcls", 2);
    add_origin(0, 0);
    for (uint32_t i = 0; i < 1000; i++)
        get(0, 0, i % 2);
    for (uint32_t i = 0; i < 400; i++)
        get(0, 0, 2 + i % 2);
    ck_assert(holders_of(0, 2) && holders_of(0, 3));
    network_stop();
}

/* The paper's Figure 2: three routers of one place between two servers. B and G come from the
 * first, R from the second, and the routers hold B, R and G. Returns the evictions that one request
 * for B at the middle router then causes. */
enum { B, R, G };
static uint64_t oscillate(const char *preset, uint64_t limit)
{
    network_start(1);
    network.settings.push_back_limit = limit;
    add_line(3, preset, 1);
    add_origin(0, 0);
    add_origin(1, 2);
    get(2, 0, G);
    get(2, 0, G);
    /* Under CLS, R and G can only pass each other by moving at the same moment. */
    if (!strcmp(preset, "cls")) {
        get(1, 1, R);
        request(1, 1, R, 0);
    }
    get(2, 0, G);
    for (int i = 0; i < 3; i++)
        get(1, 1, R);
    get(0, 0, B);
    ck_assert(holders_of(0, B) == 1 && holders_of(1, R) == 2 && holders_of(0, G) == 4);
    uint64_t before = all_counts().cache_evictions;
    get(1, 0, B);
    return all_counts().cache_evictions - before;
}

TEST(cls_oscillates_and_pcls_does_not)
{
    /* B goes down, R up, G up, B up again: B is back where it was. */
    ck_assert_uint_eq(oscillate("cls", 8), 3);
    ck_assert(holders_of(0, B) == 1 && holders_of(0, G) == 2 && holders_of(1, R) == 4);
    network_stop();
    ck_assert_uint_eq(oscillate("pcls", 8), 0);
    ck_assert(holders_of(0, B) == 1 && holders_of(1, R) == 2 && holders_of(0, G) == 4);
    network_stop();
}

TEST(a_chain_of_pushes_is_cut_at_its_limit)
{
    oscillate("cls", 2);
    ck_assert_uint_eq(all_counts().cooperation_push_backs_cut, 1);
    ck_assert_uint_eq(holders_of(0, B), 0);
    network_stop();
}

#include "lookup/trails.h"
#include "tests/support/suite.h"

static struct regions regions = {.source = &memory_lazy};
static struct trails trails;

static void count(uint64_t hash, int times)
{
    while (times--)
        trails_count(&trails, hash);
}

TEST(counts_halve_after_each_window_and_stop_at_their_limit)
{
    ck_assert(trails_init(&trails, 4, 2000, &regions));
    count(1, 100);
    count(2, 1900);
    ck_assert(trails_popularity(&trails, 1) == 100 && trails_popularity(&trails, 2) == 1023);
    count(3, 2001);
    ck_assert_uint_eq(trails_popularity(&trails, 1), 25);
    ck_assert_uint_eq(trails_count(&trails, 1)->count, 26);
    ck_assert_uint_eq(trails_popularity(&trails, 4), 0);
}

TEST(a_flood_of_new_names_displaces_neither_the_popular_nor_a_lead)
{
    ck_assert(trails_init(&trails, 4, 100000, &regions));
    count(1, 2);
    trail_add_out(trails_get(&trails, 2), 9);
    for (uint64_t hash = 10; hash < 1000; hash++)
        count(hash, 1);
    ck_assert(trails_find(&trails, 1) && trails_find(&trails, 2)->outs[0] == 9);
    ck_assert(trails_find(&trails, 999) && trails_find(&trails, 998) && !trails_find(&trails, 997));
}

TEST(a_trail_keeps_its_latest_faces_once_each)
{
    struct trail trail = {0};
    for (const char *face = "\1\2\3\4\3"; *face; face++)
        trail_add_out(&trail, (uint8_t)*face);
    ck_assert(!trail_remove_out(&trail, 1) && trail_remove_out(&trail, 4));
    ck_assert(trail.outs[0] == 3 && trail.outs[1] == 2 && !trail.outs[2]);
    ck_assert(!trail_remove_out(&trail, 0x10000));
}

TEST(fading_is_right_where_the_seconds_wrap)
{
    struct trail trail = {0};
    ck_assert(!trail_has_faded(&trail, 5 * SECOND));
    trail_fade_at(&trail, 65540 * SECOND);
    ck_assert(!trail_has_faded(&trail, 65530 * SECOND) && !trail_has_faded(&trail, 65539 * SECOND));
    ck_assert(trail_has_faded(&trail, 65540 * SECOND));
}

/* Cooperation may cost hops, never an answer. No client here ever asks twice. */
#include "tests/dataplane/digests/network.h"

enum { SEEDS = 12, SPARES = 2, OBJECTS = 24, REQUESTS = 1500 };

static uint32_t roll(uint32_t sides)
{
    return (uint32_t)random_below(&network.random, sides);
}

/* A NULL preset mixes them all. */
static uint32_t add_any_router(const char *preset)
{
    uint32_t count = 0;
    while (presets[count].name)
        count++;
    if (!preset)
        preset =
            roll(2) ? (const char *[]){"nbsa", "nbsc", "cls"}[roll(3)] : presets[roll(count)].name;
    return add_router(preset, roll(8) ? 1 + roll(6) : 0, 1 + roll(3));
}

static void add_random_links(uint32_t router, uint32_t among)
{
    for (uint32_t tries = 1 + roll(3); tries--;) {
        uint32_t other = roll(among);
        if (!are_linked(router, other))
            add_link(router, other, 1 + roll(8));
    }
}

/* Returns how many routers carry routes. The spares after them are leaves, which may die. */
static uint32_t build(const char *preset)
{
    uint32_t core = 4 + roll(MOST_ROUTERS - SPARES - 3);
    network.settings.search_radius = 1 + roll(4);
    network.settings.false_positive_rate = roll(2) ? 0.01 : 0.5;
    network.settings.digest_change = roll(2) ? 0.1 : 1000;
    network.settings.trails = 256;
    for (uint32_t i = 0; i < core; i++)
        if (add_any_router(preset))
            add_random_links(i, i);
    for (uint32_t i = 0; i < SPARES; i++)
        add_link(add_any_router(preset), roll(core), 1 + roll(8));
    add_origin(0, roll(core));
    add_origin(1, roll(core));
    return core;
}

static void load(uint32_t routers)
{
    for (int i = 0; i < REQUESTS; i++) {
        request(roll(routers), (uint8_t)roll(2), roll(1 + roll(OBJECTS)),
                roll(4) ? 0 : (uint8_t)roll(4));
        run_ms(roll(3));
    }
}

static struct counters play(const char *preset, uint64_t seed, bool troubled)
{
    network_start(seed);
    uint32_t core = build(preset);
    load(core + SPARES);
    if (troubled) {
        run_ms(200);
        network.loss = 0.2;
        for (uint32_t i = 0; i < SPARES; i++)
            silence(core + i, true);
        load(core);
    }
    struct counters counts = all_counts();
    network_stop();
    return counts;
}

static const char *const searchers[] = {"nbsa", "nbsc", "breadcrumbs", "cls", "pcls", NULL};

/* Routers that waited for each other would show as a timeout. */
TEST_EACH(without_loss_every_interest_is_answered_and_no_probe_waits_in_vain, COUNT_OF(searchers))
{
    uint64_t hits = 0, false_hits = 0;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct counters counts = play(searchers[_i], seed, false);
        ck_assert_uint_eq(counts.cooperation_detour_timeouts, 0);
        ck_assert_uint_eq(counts.drops.count[DROP_DIGEST_FORGED], 0);
        hits += counts.cooperation_detour_hits, false_hits += counts.cooperation_false_hits;
    }
    ck_assert(hits > 100 && false_hits > 10);
}

TEST_EACH(with_lost_probes_and_dead_neighbours_every_interest_is_answered, COUNT_OF(searchers))
{
    uint64_t timeouts = 0;
    for (uint64_t seed = 100; seed < 100 + SEEDS; seed++)
        timeouts += play(searchers[_i], seed, true).cooperation_detour_timeouts;
    ck_assert_uint_gt(timeouts, 100);
}

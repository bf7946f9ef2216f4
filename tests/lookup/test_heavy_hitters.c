#include "common/random.h"
#include "lookup/heavy_hitters.h"
#include "tests/support/suite.h"

static struct heavy_hitters table;

static void open_table(uint32_t names)
{
    static struct regions regions = {.source = &memory_lazy};
    ck_assert(heavy_hitters_init(&table, names, &regions));
}

static void add(uint32_t number, uint32_t requests)
{
    struct name name = {(uint8_t *)&number, sizeof number};
    heavy_hitters_add(&table, name, name_hash(name, 0), requests);
}

static double count_of(uint32_t number)
{
    struct name name = {(uint8_t *)&number, sizeof number};
    const struct hitter *hitter = heavy_hitters_find(&table, name_hash(name, 0));
    require(!hitter || name_equal(hitter_name(&table, hitter), name));
    return hitter ? heavy_hitters_requests(&table, hitter->count) : 0;
}

TEST(popular_names_are_found_in_a_flood_and_none_is_overrated)
{
    enum { POPULAR = 100, FLOOD = 200000 };
    struct random random = {1};
    uint32_t truth[POPULAR] = {0};
    open_table(1024);
    for (uint32_t i = 0; i < FLOOD; i++) {
        add(POPULAR + i, 1);
        uint32_t number = (uint32_t)random_below(&random, POPULAR);
        if (i > FLOOD / 2 && i % 5 == 0) /* the table is long full by now */
            add(number, 1), truth[number]++;
    }
    for (uint32_t number = 0; number < POPULAR; number++)
        require(count_of(number) <= truth[number] && count_of(number) > 0.9 * truth[number]);
    for (uint32_t i = 0; i < FLOOD; i++)
        require(count_of(POPULAR + i) <= 1);
}

TEST(counts_halve_each_half_life_however_long_it_runs)
{
    open_table(8);
    for (uint64_t now = 1; now <= 200; now++) {
        heavy_hitters_age(&table, now * SECOND, SECOND);
        add(1, 8);
    }
    ck_assert_double_eq_tol(count_of(1), 16, 1e-9);
    heavy_hitters_age(&table, 202 * SECOND, SECOND);
    ck_assert_double_eq_tol(count_of(1), 4, 1e-9);
    heavy_hitters_age(&table, 1000000 * SECOND, SECOND);
    add(2, 3);
    ck_assert_double_eq(count_of(1), 0);
    ck_assert_double_eq(heavy_hitters_requests(&table, table.total), 3);
}

TEST(a_flood_of_long_names_does_not_stop_the_counting)
{
    static uint32_t words[2000];
    struct name name = {(uint8_t *)words, sizeof words};
    open_table(4096);
    for (words[0] = 0; words[0] < 8000; words[0]++)
        heavy_hitters_add(&table, name, name_hash(name, 0), 2);
    heavy_hitters_age(&table, 2 * SECOND, SECOND);
    for (uint32_t i = 0; i < 2000; i++)
        add(i % 10, 1);
    for (uint32_t number = 0; number < 10; number++)
        require(count_of(number) > 100);
}

#include "common/random.h"
#include "lookup/sketch/demand_rows.h"
#include "tests/support/suite.h"

static struct heavy_hitters table;

static void open_table(uint32_t names)
{
    static struct regions regions = {.source = &memory_lazy};
    ck_assert(heavy_hitters_init(&table, names, &regions));
}

enum { CLIENT = 1, FLOODER, NEWCOMER };

static void add_from(uint32_t face, uint32_t number, uint32_t requests)
{
    struct name name = {(uint8_t *)&number, sizeof number};
    heavy_hitters_add(&table, name, name_hash(name, 0), face, requests);
}

static void add(uint32_t number, uint32_t requests)
{
    add_from(CLIENT, number, requests);
}

static uint32_t rows_of(uint32_t face)
{
    uint32_t rows = 0;
    for (uint32_t slot = 0; slot < heavy_hitters_slots(&table); slot++)
        rows += heavy_hitters_at(&table, slot) && heavy_hitters_at(&table, slot)->face == face;
    return rows;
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

TEST_EACH(a_flood_of_long_names_does_not_stop_the_counting, 2)
{
    static uint32_t words[2000];
    struct name name = {(uint8_t *)words, _i ? sizeof words : HITTER_NAME_LIMIT};
    open_table(4096);
    for (words[0] = 0; words[0] < 8000; words[0]++)
        heavy_hitters_add(&table, name, name_hash(name, 0), CLIENT, 2);
    ck_assert_double_eq(table.total, 16000);
    ck_assert(_i ? rows_of(CLIENT) == 0 : rows_of(CLIENT) > 4000);
    heavy_hitters_age(&table, 2 * SECOND, SECOND);
    for (uint32_t i = 0; i < 2000; i++)
        add(i % 10, 1);
    for (uint32_t number = 0; number < 10; number++)
        require(count_of(number) > 100);
}

static void flood(void)
{
    for (uint32_t i = 0; i < 200000; i++)
        add_from(FLOODER, 1000000 + i % 20000, 1000);
}

TEST_EACH(a_face_that_floods_first_or_last_leaves_the_others_their_rows, 2)
{
    enum { ROWS = 4096, NAMES = 400 };
    open_table(ROWS);
    if (_i) {
        flood();
        ck_assert_uint_eq(rows_of(FLOODER), ROWS);
    }
    for (uint32_t i = 0; i < 2 * NAMES; i++)
        add(i % NAMES, 1);
    flood();
    uint32_t exact = 0;
    for (uint32_t number = 0; number < NAMES; number++)
        exact += count_of(number) == 2;
    ck_assert_uint_ge(exact, NAMES * 98 / 100); /* a few sets get over four of them */
}

TEST(two_floods_have_half_each_and_a_faded_one_gives_all_back)
{
    enum { ROWS = 512 };
    open_table(ROWS);
    flood();
    for (uint32_t i = 0; i < 20000; i++)
        add(i, 1);
    ck_assert(rows_of(FLOODER) == ROWS / 2 && rows_of(CLIENT) == ROWS / 2);
    heavy_hitters_age(&table, 40 * SECOND, SECOND);
    for (uint32_t i = 0; i < 20000; i++)
        add_from(NEWCOMER, 50000 + i, 1);
    ck_assert_uint_eq(rows_of(NEWCOMER), ROWS);
}

TEST(a_row_that_two_faces_ask_for_is_charged_to_neither)
{
    open_table(8);
    for (uint32_t number = 0; number < 8; number++) {
        add_from(CLIENT, number, 50);
        add_from(NEWCOMER, number, 50);
    }
    for (uint32_t number = 8; number < 100; number++)
        add_from(FLOODER, number, 1);
    ck_assert_uint_eq(rows_of(HITTER_SHARED), 8);
}

TEST(a_report_that_is_too_long_is_cut_at_the_face_that_has_most)
{
    enum { EACH = 100 };
    static const uint32_t faces[] = {FLOODER, CLIENT, HITTER_SHARED};
    struct demand_row rows[3 * EACH];
    for (uint32_t i = 0; i < COUNT_OF(rows); i++) {
        uint32_t face = faces[i % 3];
        rows[i] =
            (struct demand_row){.name.size = face == FLOODER ? 1000 : 50,
                                .hitter = {.face = face, .count = face == FLOODER ? 1e6 + i : 1}};
    }
    struct demand_limits limits = {.rows = COUNT_OF(rows), .name_bytes = 110000};
    ck_assert_uint_eq(demand_rows_trim(rows, COUNT_OF(rows), limits), COUNT_OF(rows));
    limits.name_bytes = 20000;
    ck_assert_uint_eq(demand_rows_trim(rows, COUNT_OF(rows), limits), 2 * EACH + 10);
    for (uint32_t i = 2 * EACH + 10; i < COUNT_OF(rows); i++)
        require(rows[i].hitter.face == FLOODER && rows[i].hitter.count < 1e6 + 270);
    limits.rows = 5;
    ck_assert_uint_eq(demand_rows_trim(rows, COUNT_OF(rows), limits), 5);
}

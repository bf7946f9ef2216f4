#include "common/random.h"
#include "strategies/eviction/history.h"
#include "tests/support/suite.h"

enum { HELD = 4096, TICK = HELD / 64 };

static struct regions regions = {.source = &memory_lazy};
static struct history history;
static struct history_record record;

static void start(void)
{
    ck_assert(history_init(&history, 100 * HELD, &regions));
    history_resize(&history, HELD);
}

static uint32_t key_of(uint32_t name)
{
    return history_key(random_mix(name));
}

static void add_names(uint32_t count)
{
    for (uint32_t name = 0; name < count; name++)
        history_add(&history, key_of(name), 0, false);
}

static double share_found(uint32_t first, uint32_t count)
{
    uint32_t found = 0;
    for (uint32_t name = first; name < first + count; name++)
        found += history_find(&history, key_of(name), 0, &record);
    return (double)found / count;
}

TEST_EACH(a_name_has_its_latest_age_and_flag_also_when_the_clock_wraps, 2)
{
    uint32_t used = _i ? UINT32_MAX - 500 : 500;
    start();
    history_add(&history, key_of(1), used - 400, false);
    history_add(&history, key_of(1), used, true);
    ck_assert(history_find(&history, key_of(1), used + 3000, &record));
    ck_assert(record.flag);
    ck_assert_double_eq_tol(record.age, 3000, TICK);
}

TEST(the_history_forgets_its_oldest_names)
{
    start();
    add_names(12 * HELD);
    ck_assert_double_ge(share_found(10 * HELD, 2 * HELD), 0.98);
    ck_assert_double_le(share_found(0, 2 * HELD), 0.01);
}

TEST(a_name_that_was_never_added_is_rarely_found)
{
    start();
    add_names(12 * HELD);
    ck_assert_double_le(share_found(12 * HELD, 200000), 0.0005);
}

TEST(only_a_large_change_in_the_entries_held_asks_for_another_size)
{
    start();
    ck_assert(history_fits(&history, HELD * 6 / 5));
    ck_assert(history_fits(&history, HELD * 2 / 3));
    ck_assert(!history_fits(&history, HELD * 3 / 2));
    ck_assert(!history_fits(&history, HELD / 3));
}

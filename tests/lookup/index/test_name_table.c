#include <pthread.h>
#include <sched.h>

#include "common/random.h"
#include "lookup/index/name_table.h"
#include "tests/support/suite.h"

static struct name_table table;
static struct error error;

static void start(uint32_t row_limit, struct retired *retired)
{
    struct name_table_options options = {
        .row_limit = row_limit, .seed = 5, .memory = &memory_lazy, .retired = retired};
    assert_ok(name_table_init(&table, &options, &error));
}

static const struct name_row *staged_longest(struct name name)
{
    struct name_search search;
    name_search_start(&table, name, &search);
    name_search_prefetch(&table, &search);
    return name_search_finish(&table, name, &search);
}

static uint32_t value_of(const struct name_row *row)
{
    return row ? *(const uint32_t *)row->value : 0;
}

/* Node n of a binary tree has the children 2n and 2n + 1; node 1 is "/". */
static struct name node_name(uint32_t node, size_t component_size, uint8_t *room)
{
    uint8_t *end = room;
    for (int bit = 30 - __builtin_clz(node); bit >= 0; bit--) {
        end = tlv_write_head(end, COMPONENT_GENERIC, component_size);
        memset(end, node >> bit & 1, component_size);
        end += component_size;
    }
    return (struct name){room, (size_t)(end - room)};
}

static const size_t component_sizes[] = {1, 40, 800};

TEST_EACH(the_longest_prefix_is_found_under_churn, COUNT_OF(component_sizes))
{
    static uint32_t model[2048];
    uint8_t room[PACKET_SIZE_LIMIT];
    struct random random = {_i};
    uint32_t rows = 0;
    start(100000, NULL);
    for (uint32_t step = 1; step < 12000; step++) {
        uint32_t node = 1 + (uint32_t)random_below(&random, (2U << random_below(&random, 10)) - 1);
        struct name name = node_name(node, component_sizes[_i], room);
        rows -= model[node] != 0;
        model[node] = random_below(&random, 10) < (step / 2000 % 2 ? 1 : 6) ? step : 0;
        rows += model[node] != 0;
        require(model[node] ? name_table_put(&table, name, &step, sizeof step, &error)
                            : name_table_remove(&table, name, &error));
        require(name_table_count(&table) == rows);

        node = 1 + (uint32_t)random_below(&random, COUNT_OF(model) - 1);
        name = node_name(node, component_sizes[_i], room);
        require(value_of(name_table_find(&table, name)) == model[node]);
        while (node && !model[node])
            node /= 2;
        require(value_of(name_table_longest(&table, name)) == model[node]);
        require(value_of(staged_longest(name)) == model[node]);
    }
    for (uint64_t cursor = 0; name_table_next(&table, &cursor);)
        rows--;
    ck_assert_uint_eq(rows, 0);
    name_table_destroy(&table);
}

TEST(a_prefix_may_be_thousands_of_components_deep)
{
    static uint8_t bytes[PACKET_SIZE_LIMIT];
    for (size_t at = 0; at < sizeof bytes; at += 2)
        tlv_write_head(bytes + at, COMPONENT_GENERIC, 0);
    start(1000, NULL);
    for (uint32_t size = 1000; size <= 8000; size += 1000)
        assert_ok(name_table_put(&table, (struct name){bytes, size}, &size, sizeof size, &error));
    for (uint32_t size = 0; size <= sizeof bytes; size += 200) {
        struct name name = {bytes, size};
        ck_assert_uint_eq(value_of(name_table_longest(&table, name)), size / 1000 * 1000);
        ck_assert_uint_eq(value_of(staged_longest(name)), size / 1000 * 1000);
    }
}

/* /<number>/x, or with depth 1 its first component. */
static struct name numbered(uint32_t number, int depth, uint8_t room[9])
{
    tlv_write(tlv_write(room, COMPONENT_GENERIC, &number, 4), COMPONENT_GENERIC, "x", 1);
    return (struct name){room, depth == 1 ? 6 : 9};
}

TEST(a_million_prefixes_fit_and_no_more)
{
    enum { ROWS = 1000000 };
    uint8_t room[9];
    uint32_t number;
    start(ROWS, NULL);
    for (number = 1; number <= ROWS; number++)
        require(name_table_put(&table, numbered(number, 1, room), &number, 4, &error));
    assert_fails(name_table_put(&table, numbered(0, 1, room), &number, 4, &error), "1,000,000");
    for (number = 1; number <= ROWS; number += 3)
        require(value_of(staged_longest(numbered(number, 2, room))) == number);
    assert_ok(name_table_put(&table, numbered(1, 1, room), &number, 4, &error));
    ck_assert_ptr_null(staged_longest(numbered(0, 2, room)));
}

TEST(no_prefix_is_tried_that_is_deeper_than_every_row)
{
    static uint8_t bytes[PACKET_SIZE_LIMIT], value[PREFIX_SHAPE_SLOTS];
    start(10000, NULL);
    for (size_t size = 0; size < PREFIX_SHAPE_SLOTS; size++) { /* rows of every shape */
        uint8_t *end = tlv_write(bytes, COMPONENT_GENERIC, value, size);
        require(name_table_put(&table, (struct name){bytes, (size_t)(end - bytes)}, "", 0, &error));
    }
    for (size_t at = 0; at < 1000; at += 2)
        tlv_write_head(bytes + at, COMPONENT_GENERIC, 0);
    struct name_search search;
    name_search_start(&table, (struct name){bytes, 1000}, &search);
    ck_assert_uint_le(search.count, 2);
    ck_assert_uint_eq(staged_longest((struct name){bytes, 1000})->name_size, 2);
}

TEST(rows_of_every_shape_elsewhere_add_no_prefixes_to_a_search)
{
    uint8_t own[32 * 6], other[sizeof own];
    start(100000, NULL);
    for (uint32_t depth = 0; depth < 32; depth++)
        tlv_write(own + depth * 6, COMPONENT_GENERIC, "abcd", 4);
    memcpy(other, own, sizeof own);
    other[2] = 'x';
    for (uint32_t size = 6; size <= sizeof own; size += 6)
        require(name_table_put(&table, (struct name){other, size}, &size, 4, &error));
    assert_ok(name_table_put(&table, (struct name){own, 12}, &(uint32_t){7}, 4, &error));
    struct name_search search;
    name_search_start(&table, (struct name){own, sizeof own}, &search);
    ck_assert_uint_eq(search.count, 1);
    ck_assert_uint_eq(value_of(staged_longest((struct name){own, sizeof own})), 7);
    ck_assert_uint_eq(value_of(staged_longest((struct name){other, sizeof own})), sizeof own);
}

TEST(a_run_of_removals_repeats_a_search_once_and_its_memory_can_be_given_back)
{
    uint8_t room[9];
    start(100000, NULL);
    for (uint32_t number = 1; number <= 50000; number++)
        require(name_table_put(&table, numbered(number, 1, room), &number, 4, &error));
    for (uint32_t number = 2; number <= 50000; number++)
        require(name_table_remove(&table, numbered(number, 1, room), &error));
    ck_assert_uint_eq(table.removals, 1);
    name_table_trim(&table);
    ck_assert_uint_eq(table.slots_taken, 1);
    ck_assert_uint_eq(table.slab.pages_in_use, 1);
    ck_assert_uint_eq(value_of(staged_longest(numbered(1, 2, room))), 1);
}

/* The writer swaps the route of a name for a longer one between any two steps of a search. */
TEST_EACH(a_swap_of_routes_during_a_search_does_not_lead_to_the_default_route, 2)
{
    enum { DEFAULT = 1, SWAPPED };
    uint8_t room[9], other_room[9];
    struct retired retired = {0};
    struct name name = numbered(7, 2, room);
    struct name_search search;
    start(100, &retired);
    assert_ok(name_table_put(&table, (struct name){room, 0}, &(uint32_t){DEFAULT}, 4, &error));
    assert_ok(name_table_put(&table, numbered(7, 1, other_room), &(uint32_t){SWAPPED}, 4, &error));

    name_search_start(&table, name, &search);
    if (_i)
        name_search_prefetch(&table, &search);
    assert_ok(name_table_put(&table, name, &(uint32_t){SWAPPED}, 4, &error));
    assert_ok(name_table_remove(&table, numbered(7, 1, other_room), &error));
    if (!_i)
        name_search_prefetch(&table, &search);
    ck_assert_uint_eq(value_of(name_search_finish(&table, name, &search)), SWAPPED);
    retired_destroy(&retired);
    name_table_destroy(&table);
}

enum { COVERED = 4 };
static uint64_t quiescent_points, misses;
static bool writer_done;

static void *read_covered_names(void *unused)
{
    uint8_t room[9];
    for (uint32_t turn = 0; !READ_PUBLISHED(writer_done); turn++) {
        uint32_t number = 1 + turn / 2 % COVERED;
        struct name name = numbered(number, 2, room);
        const struct name_row *row =
            turn % 2 ? staged_longest(name) : name_table_longest(&table, name);
        misses += value_of(row) != number;
        __atomic_fetch_add(&quiescent_points, 1, __ATOMIC_SEQ_CST);
    }
    return NULL;
}

static void free_after_grace_period(struct retired *retired)
{
    retired_seal(retired);
    uint64_t seen = __atomic_fetch_add(&quiescent_points, 0, __ATOMIC_SEQ_CST);
    while (READ_PUBLISHED(quiescent_points) == seen)
        sched_yield();
    retired_free_sealed(retired);
}

/* Without a default route, and with one. */
TEST_EACH(a_reader_never_misses_a_name_that_stays_covered, 2)
{
    struct retired retired = {0};
    uint8_t room[9] = {0};
    start(10000, &retired);
    if (_i)
        assert_ok(name_table_put(&table, (struct name){room, 0}, &(uint32_t){0}, 4, &error));
    for (uint32_t number = 1; number <= COVERED; number++)
        assert_ok(name_table_put(&table, numbered(number, 1, room), &number, 4, &error));
    pthread_t reader;
    ck_assert_int_eq(pthread_create(&reader, NULL, read_covered_names, NULL), 0);
    for (uint32_t step = 0; step < 200000; step++) {
        /* Each covered name's prefix changes length, while other rows force rebuilds. */
        uint32_t number = 1 + step % COVERED, depth = 1 + step / COVERED % 2;
        require(name_table_put(&table, numbered(number, 3 - depth, room), &number, 4, &error));
        require(name_table_remove(&table, numbered(number, depth, room), &error));
        require(name_table_put(&table, numbered(1000 + step, 1, room), &step, 4, &error));
        require(name_table_remove(&table, numbered(900 + step, 1, room), &error));
        if (step % 4000 == 0)
            free_after_grace_period(&retired);
    }
    PUBLISH(writer_done, true);
    ck_assert_int_eq(pthread_join(reader, NULL), 0);
    ck_assert_uint_eq(misses, 0);
    retired_destroy(&retired);
    name_table_destroy(&table);
}

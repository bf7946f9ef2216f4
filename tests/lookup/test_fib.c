#include "lookup/fib.h"
#include "tests/support/suite.h"

static struct name_table fib;
static struct error error;
static const struct name root = {(const uint8_t *)"", 0}, video = {(const uint8_t *)"\10\1v", 3};

static void start(void)
{
    struct name_table_options options = {.row_limit = 1000, .memory = &memory_lazy};
    assert_ok(name_table_init(&fib, &options, &error));
}

static void add(struct name prefix, uint32_t face, uint32_t cost)
{
    require(fib_add(&fib, prefix, (struct next_hop){face, cost}, &error));
}

/* The faces for a name as decimal digits, in order. */
static uint32_t faces_for(struct name name)
{
    struct next_hops list = fib_next_hops(name_table_longest(&fib, name));
    uint32_t digits = 0;
    for (size_t i = 0; i < list.count; i++)
        digits = 10 * digits + list.hops[i].face;
    return digits;
}

TEST(next_hops_are_ordered_by_cost_and_then_by_age)
{
    start();
    add(video, 1, 20);
    add(video, 2, 10);
    add(video, 3, 20);
    add(video, 1, 20);
    ck_assert_uint_eq(faces_for(video), 213);
    add(video, 2, UINT32_MAX);
    ck_assert_uint_eq(faces_for(video), 132);
}

TEST(a_prefix_goes_with_its_last_next_hop)
{
    start();
    add(root, 9, 0);
    add(video, 1, 0);
    assert_ok(fib_remove(&fib, video, 9, &error));
    ck_assert(fib_has(&fib, video, 1) && !fib_has(&fib, video, 9));
    assert_ok(fib_remove(&fib, video, 1, &error));
    ck_assert_uint_eq(faces_for(video), 9);
}

TEST(a_prefix_has_a_bounded_number_of_next_hops)
{
    start();
    for (uint32_t face = 1; face <= NEXT_HOP_LIMIT; face++)
        add(video, face, 1);
    assert_fails(fib_add(&fib, video, (struct next_hop){999, 0}, &error), "at most 128");
    add(video, 7, 0);
    ck_assert_uint_eq(fib_next_hops(name_table_find(&fib, video)).hops[0].face, 7);
}

/* The store's order of names, against a search of every entry. */
#include "tests/lookup/stocked.h"

static struct store store;
static struct random dice = {5};

static void prepare_fully(void)
{
    while (!store_prefixes_prepare(&store))
        ;
}

/* Few components, of several types and sizes, so that names share prefixes and contain zeros. */
static struct name random_name(uint8_t *bytes, uint64_t most_components)
{
    static const uint32_t types[] = {COMPONENT_GENERIC, COMPONENT_SEGMENT, 300};
    static const size_t sizes[] = {0, 1, 1, 2, 260};
    uint8_t *end = bytes;
    for (uint64_t left = random_below(&dice, most_components + 1); left; left--) {
        uint8_t value[260];
        size_t size = sizes[random_below(&dice, COUNT_OF(sizes))];
        memset(value, (int)(0x80 * random_below(&dice, 2)), size);
        end = tlv_write(end, types[random_below(&dice, COUNT_OF(types))], value, size);
    }
    return (struct name){bytes, (size_t)(end - bytes)};
}

static void insert_at_random(void)
{
    uint8_t wire[PACKET_SIZE_LIMIT] = {0};
    struct name name = random_name(wire, 4);
    store_insert(&store, &(struct store_item){.wire = wire,
                                              .size = name.size + 1 + random_below(&dice, 2),
                                              .name = name,
                                              .hash = name_hash(name, 0),
                                              .fresh_until = random_below(&dice, 20)});
}

/* The specification's canonical order: component by component, by type, then size, then bytes. */
static bool comes_before(struct name a, struct name b)
{
    struct cursor left = cursor_over(a.bytes, a.size), right = cursor_over(b.bytes, b.size);
    struct tlv x, y;
    while (cursor_read(&right, &y)) {
        if (!cursor_read(&left, &x))
            return true;
        if (x.type != y.type)
            return x.type < y.type;
        if (cursor_left(x.value) != cursor_left(y.value))
            return cursor_left(x.value) < cursor_left(y.value);
        int order = memcmp(x.value.at, y.value.at, cursor_left(x.value));
        if (order)
            return order < 0;
    }
    return false;
}

static const struct stored *first_by_scan(struct name prefix, uint64_t fresh_until)
{
    const struct stored *first = NULL;
    for (uint32_t id = 1; id <= store.highest_id; id++) {
        const struct stored *stored = store_entry(&store, id);
        if (!stored || stored->fresh_until < fresh_until ||
            !name_starts_with(stored_name(stored), prefix))
            continue;
        if (!first || comes_before(stored_name(stored), stored_name(first)))
            first = stored;
    }
    return first;
}

TEST_EACH(a_prefix_finds_the_first_fresh_name_under_it, 4)
{
    uint64_t capacity = (uint64_t[]){1, 2, 30, 400}[_i], found = 0;
    stocked_init(&store, (struct capacity){capacity, false}, "lru");
    for (int step = 0; step < 10000; step++) {
        /* Now and then the tree is out of use, and misses some entries. */
        if (step % 500 == 0)
            store.prefixes.insertions_left = 0;
        for (uint64_t left = step % 100 ? 1 : capacity / 2; left; left--)
            insert_at_random();
        struct stored *any = store_entry(&store, (uint32_t)random_below(&dice, capacity + 1));
        if (any && step % 3 == 0)
            store_erase(&store, any);

        uint8_t bytes[PACKET_SIZE_LIMIT];
        struct name prefix = random_name(bytes, 2);
        uint64_t fresh_until = random_below(&dice, 22);
        prepare_fully();
        const struct stored *first = first_by_scan(prefix, fresh_until);
        require(store_prefixes_find(&store, prefix, fresh_until) == first);
        found += first != NULL;
    }
    ck_assert_uint_gt(found, 500);
}

TEST(a_store_that_is_not_searched_keeps_no_order)
{
    stocked_init(&store, (struct capacity){100, false}, "fifo");
    uint32_t number = 0;
    while (number < 100)
        stocked_insert(&store, number++, 16, 0);
    ck_assert_uint_eq(store.prefixes.count, 0);

    prepare_fully();
    while (number < 100 + PREFIXES_KEPT_FOR)
        stocked_insert(&store, number++, 16, 0);
    ck_assert_uint_gt(store.prefixes.count, 100 - PREFIXES_BATCH);
    while (number < 200 + PREFIXES_KEPT_FOR)
        stocked_insert(&store, number++, 16, 0);
    ck_assert_uint_eq(store.prefixes.count, 0);
}

TEST(a_large_store_is_sorted_in_small_steps)
{
    stocked_init(&store, (struct capacity){5000, false}, "fifo");
    for (uint32_t number = 0; number < 5000; number++)
        stocked_insert(&store, number, 16, 0);
    for (uint32_t before = 0; !store_prefixes_prepare(&store); before = store.prefixes.count)
        require(store.prefixes.count - before <= 64);
    ck_assert_uint_eq(store.prefixes.count, 5000);
}

/* Loans, bounds and replacement. The order of eviction is tested with the policies. */
#include "tests/lookup/stocked.h"

static struct store store;

TEST_EACH(a_store_of_nothing_keeps_nothing, 2)
{
    stocked_init(&store, (struct capacity){0, _i}, "sieve");
    ck_assert_ptr_null(stocked_insert(&store, 1, 16, 0));
    ck_assert_ptr_null(stocked_find(&store, 1));
}

TEST(small_packets_fill_a_store_of_bytes_by_their_number)
{
    stocked_init(&store, (struct capacity){10 * STORE_BYTES_PER_ENTRY, true}, "fifo");
    for (uint32_t number = 0; number < 30; number++)
        stocked_insert(&store, number, 16, 0);
    ck_assert_uint_eq(store.entries, 10);
}

TEST(a_hash_match_is_confirmed_on_the_name)
{
    stocked_init(&store, (struct capacity){10, false}, "lru");
    uint64_t hash = stocked_item(1, 16, 0).hash;
    stocked_insert(&store, 1, 16, 0);
    ck_assert_ptr_null(store_find(&store, stocked_item(2, 16, 0).name, hash));
}

static void supersede(uint32_t number, size_t size, uint8_t version)
{
    struct store_item item = stocked_item(number, size, version);
    store_supersede(&store, &item);
}

TEST(data_that_is_not_kept_removes_only_a_copy_with_other_bytes)
{
    stocked_init(&store, (struct capacity){10, false}, "lru");
    stocked_insert(&store, 1, 50, 1);
    supersede(1, 50, 1);
    supersede(2, 50, 2);
    ck_assert(stocked_holds(stocked_find(&store, 1), 1, 50, 1));
    supersede(1, 50, 2);
    ck_assert_uint_eq(store.entries, 0);
}

TEST_EACH(a_saved_copy_is_outdated_by_other_bytes_alone, 3)
{
    stocked_init(&store, (struct capacity){2, false}, "lru");
    store_mark_saved(&store, stocked_insert(&store, 0, 50, 1));
    store_mark_saved(&store, stocked_insert(&store, 1, 50, 1));
    stocked_insert(&store, 2, 50, 1); /* takes the id of the first */
    stocked_insert(&store, 2, 50, 2);
    store_lend(stocked_find(&store, 1));
    stocked_insert(&store, 1, 50, 1);
    ck_assert(!store.saved_outdated);
    if (_i == 2)
        supersede(1, 50, 2);
    else
        stocked_insert(&store, 1, _i ? 60 : 50, 2);
    ck_assert(store.saved_outdated);
}

TEST(lent_packets_outlast_replacement_eviction_and_compaction)
{
    enum { NAMES = 30000 };
    static const size_t sizes[] = {200, 3000, 500, 8800, 130};
    static struct version {
        size_t size;
        uint8_t fill;
    } latest[NAMES];
    struct loan {
        struct stored *stored;
        uint32_t number;
        struct version version;
    } loans[16] = {0};
    struct random random = {1};
    stocked_init(&store, (struct capacity){4 * MIB, true}, "lru");
    for (uint32_t step = 0; step < 100000; step++) {
        struct loan *loan = &loans[random_below(&random, COUNT_OF(loans))];
        uint32_t number = step % 50 ? (uint32_t)random_below(&random, NAMES) : loan->number;
        struct version *version = &latest[number];
        struct stored *stored = stocked_find(&store, number);
        require(!stored || stocked_holds(stored, number, version->size, version->fill));
        *version = (struct version){sizes[step / 20000], (uint8_t)step};
        require((stored = stocked_insert(&store, number, version->size, version->fill)));
        if (step % 101)
            continue;
        store_lend(stored);
        if (loan->stored) {
            require(
                stocked_holds(loan->stored, loan->number, loan->version.size, loan->version.fill));
            store_return(&store, loan->stored);
        }
        *loan = (struct loan){stored, number, *version};
    }
    for (size_t i = 0; i < COUNT_OF(loans); i++)
        store_return(&store, loans[i].stored);
    for (uint32_t id = 1; id <= store.highest_id; id++)
        if (store_entry(&store, id))
            store_erase(&store, store_entry(&store, id));
    ck_assert_uint_eq(store.bytes, 0);
    for (size_t i = 0; i < SLAB_CLASSES; i++)
        require(!store.slab.classes[i].free_slots);
}

static uint64_t reserved;

static void *reserve_and_count(const struct memory_source *source, size_t size)
{
    reserved += size;
    return memory_lazy.reserve(&memory_lazy, size);
}

TEST(the_memory_for_packets_is_known_before_the_store_is_made)
{
    struct memory_source counting = {reserve_and_count, memory_lazy.release};
    struct regions tables = {.source = &memory_lazy}, packets = {.source = &counting};
    struct store made;
    ck_assert(store_init(
        &made, (struct capacity){100 * MIB + 1, true}, eviction_policies[0],
        (struct store_memory){.order = &tables, .packets = &packets, .tables = &tables}));
    ck_assert_uint_eq(reserved, store_packet_memory(100 * MIB + 1));
    regions_release(&tables);
    regions_release(&packets);
}

TEST(the_order_of_eviction_can_be_read_without_evicting)
{
    stocked_init(&store, (struct capacity){10, false}, "fifo");
    for (uint32_t number = 0; number < 15; number++)
        stocked_insert(&store, number, 16, 0);
    ck_assert_uint_eq(store_freeze(&store), 10);
    for (uint32_t number = 5; number < 15; number++) {
        const struct stored *next = store_next_in_order(&store);
        require(stocked_holds(next, number, 16, 0));
        ck_assert_ptr_eq(stocked_find(&store, number), next);
    }
    ck_assert_uint_eq(store.entries, 10);
}

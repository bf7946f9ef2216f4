/* Ties, loans and bounds. The order of eviction is tested with the policies. */
#include "tests/lookup/stocked.h"

static struct store store;

static struct name parent_of(uint32_t number)
{
    return (struct name){stocked_item(number, 16, 0).name.bytes, 6};
}

static struct stored *find_under_parent(uint32_t number, uint64_t fresh_until)
{
    struct name parent = parent_of(number);
    return store_find_under(&store, parent, name_hash(parent, 0), fresh_until);
}

static void tie_to_parent(uint32_t number)
{
    store_tie(&store, stocked_find(&store, number), name_hash(parent_of(number), 0));
}

TEST_EACH(a_store_of_nothing_keeps_nothing, 2)
{
    stocked_init(&store, (struct capacity){0, _i}, "sieve");
    ck_assert_ptr_null(stocked_insert(&store, 1, 16, 0));
    ck_assert_ptr_null(find_under_parent(1, 0));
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
    store_tie(&store, stocked_insert(&store, 1, 16, 0), 77);
    ck_assert_ptr_null(store_find(&store, stocked_item(2, 16, 0).name, hash));
    ck_assert_ptr_null(store_find_under(&store, parent_of(4), 77, 0));
}

TEST(a_prefix_finds_the_tied_data_or_else_the_latest)
{
    stocked_init(&store, (struct capacity){10, false}, "lru");
    stocked_insert(&store, 0, 50, 1);
    tie_to_parent(0);
    stocked_insert(&store, 0, 90, 1);
    stocked_insert(&store, 1, 50, 2);
    ck_assert(stocked_holds(find_under_parent(0, 1), 0, 90, 1));
    ck_assert(stocked_holds(find_under_parent(0, 2), 1, 50, 2));
    ck_assert_ptr_null(find_under_parent(0, 3));
    store_erase(&store, stocked_find(&store, 0));
    store_erase(&store, stocked_find(&store, 1));
    ck_assert_ptr_null(find_under_parent(0, 0));
}

TEST(a_tie_lasts_as_long_as_its_entry)
{
    uint32_t tied[50] = {0}; /* by parent: the packet's number, plus one */
    struct random random = {1};
    stocked_init(&store, (struct capacity){60, false}, "sieve");
    for (int step = 0; step < 20000; step++) {
        uint32_t number = (uint32_t)random_below(&random, 4 * COUNT_OF(tied)), ties = 0;
        stocked_insert(&store, number, 16 + random_below(&random, 3), 0);
        if (step % 2) {
            tie_to_parent(number);
            tied[number / 4] = number + 1;
        }
        for (uint32_t *tie = tied; tie < tied + COUNT_OF(tied); tie++) {
            struct stored *stored = *tie ? stocked_find(&store, *tie - 1) : NULL;
            require(!stored || find_under_parent(*tie - 1, 0) == stored);
            *tie = stored ? *tie : 0;
            ties += stored != NULL;
        }
        require(store.prefixes.tie_count == ties);
    }
}

TEST(ties_past_their_room_are_not_made)
{
    stocked_init(&store, (struct capacity){1, false}, "lru");
    struct stored *stored = stocked_insert(&store, 0, 16, 0);
    for (uint64_t hash = 0; hash < 1000; hash++)
        store_tie(&store, stored, random_mix(hash));
    ck_assert_uint_eq(store.prefixes.tie_count, store.prefixes.tie_limit);
    store_erase(&store, stored);
    ck_assert_uint_eq(store.prefixes.tie_count, 0);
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
    ck_assert(store_init(&made, (struct capacity){100 * MIB + 1, true}, eviction_policies[0], 1,
                         &tables, &packets));
    ck_assert_uint_eq(reserved, store_packet_memory(100 * MIB + 1));
    regions_release(&tables);
    regions_release(&packets);
}

#include "tests/lookup/stocked.h"

static const char *const evictions[] = {"tenure", "sieve",  "lru", "fifo",
                                        "lfu",    "s3fifo", "lsb", "utility"};

TEST_EACH(placed_entries_outlast_any_traffic_and_keep_to_their_share, 2 * COUNT_OF(evictions))
{
    enum { NAMES = 40 };
    struct store store;
    struct random random = {(uint64_t)_i};
    bool placed[NAMES] = {0}, in_bytes = _i % 2;
    stocked_init(&store, (struct capacity){in_bytes ? 2000 : 10, in_bytes}, evictions[_i / 2]);
    store_set_placed_share(&store, _i % 3 ? 1 : 0.5);
    for (int step = 0; step < 20000; step++) {
        uint32_t number = (uint32_t)random_below(&random, NAMES);
        uint64_t choice = random_below(&random, 12);
        struct stored *stored = stocked_find(&store, number);
        require(placed[number] == (stored && stored->placed));
        if (!stored || choice == 0)
            stored = stocked_insert(&store, number, 100 + 100 * random_below(&random, 3), 0);
        else if (choice < 6)
            store_place(&store, stored);
        else if (choice == 6 && stored->placed)
            store_release(&store, stored);
        else if (choice == 7)
            store_erase(&store, stored), stored = NULL;
        else
            store_touch(&store, stored), store_rank(&store, stored->id, (uint32_t)choice);
        placed[number] = stored && stored->placed;
        require(!store_is_over_placed_share(&store) && store.entries <= store.limits.entries);
        require(!in_bytes || store.bytes <= 2000);
    }
    uint64_t count = 0;
    for (int number = 0; number < NAMES; number++)
        count += placed[number];
    ck_assert(count > 0 && count == store.placed_entries && store.evictions > 1000);
}

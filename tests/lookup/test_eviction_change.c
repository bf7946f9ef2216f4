#include "lookup/eviction_change.h"
#include "tests/lookup/stocked.h"

enum { ROOM = 1000 };

static struct store store;

static struct eviction_change *start_change(const struct eviction_policy *policy)
{
    struct eviction_change *change = eviction_change_create(&store, policy);
    require(change);
    eviction_change_start(change, &store);
    return change;
}

TEST(the_new_policy_takes_over_every_entry_in_the_old_order)
{
    stocked_init(&store, (struct capacity){ROOM, false}, "lru");
    for (uint32_t number = 0; number < ROOM; number++)
        stocked_insert(&store, number, 16, 0);
    for (uint32_t number = 0; number < ROOM; number += 2)
        store_touch(&store, stocked_find(&store, number));

    struct eviction_change *change = start_change(stocked_policy("fifo"));
    ck_assert(eviction_change_advance(&store) && !eviction_change_is_done(change));
    while (eviction_change_advance(&store))
        ;
    ck_assert(eviction_change_is_done(change));
    eviction_change_destroy(change);
    ck_assert_str_eq(store.policy->name, "fifo");
    ck_assert_uint_eq(store.entries, ROOM);

    /* Hits no longer count, and the entries that had none under LRU go first. */
    for (uint32_t number = 1; number < ROOM; number += 2)
        store_touch(&store, stocked_find(&store, number));
    for (uint32_t number = ROOM; number < ROOM + ROOM / 2; number++)
        stocked_insert(&store, number, 16, 0);
    for (uint32_t number = 0; number < ROOM; number++)
        require((stocked_find(&store, number) != NULL) == (number % 2 == 0));
}

static void act_at_random(struct random *dice)
{
    uint32_t number = (uint32_t)random_below(dice, 3UL * ROOM);
    struct stored *stored = stocked_find(&store, number);
    uint64_t action = random_below(dice, 8);
    if (!stored || action == 0)
        require(stocked_insert(&store, number, 16 + random_below(dice, 400), 0));
    else if (action == 1)
        store_erase(&store, stored);
    else if (action == 2)
        (stored->placed ? store_release : store_place)(&store, stored);
    else if (action == 3)
        store_rank(&store, stored->id, number % 7);
    else
        store_touch(&store, stored);
    store_prefetch_evictions(&store, 4);
}

TEST_EACH(any_policy_follows_any_other_under_traffic, 2)
{
    struct random dice = {9};
    size_t count = 0;
    while (eviction_policies[count])
        count++;
    stocked_init(&store, (struct capacity){_i ? 200UL * ROOM : ROOM, _i}, "lru");
    store_set_placed_share(&store, 0.1);
    for (size_t turn = 0; turn < 2 * count * count; turn++) {
        size_t pair = turn / 2, row = turn % 2 ? pair % count : pair / count;
        struct eviction_change *change = start_change(eviction_policies[row]);
        do {
            for (int step = 0; step < 50; step++)
                act_at_random(&dice);
        } while (eviction_change_advance(&store));
        eviction_change_destroy(change);
        require(store.policy == eviction_policies[row]);
    }
    /* The last policy knows each entry of the local share, once. */
    ck_assert_uint_gt(store.entries, ROOM / 2);
    while (!store_limit_entries(&store, 0))
        ;
    for (uint32_t id = 1; id <= store.highest_id; id++)
        require(!store_entry(&store, id) || store_entry(&store, id)->placed);
}

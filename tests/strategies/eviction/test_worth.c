/* Utility and least sent bytes. */
#include "lookup/eviction.h"
#include "tests/support/suite.h"

extern const struct eviction_policy evict_utility, evict_lsb;

static struct regions regions = {.source = &memory_lazy};

TEST_EACH(the_least_worth_goes_first, 2)
{
    static const struct {
        uint32_t size, cost, hits;
    } entries[] = {{100, 9, 2}, {8000, 9, 0}, {100, 1, 5}, {1000, 1, 1}, {100, 4, 3}};
    static const uint32_t orders[2][5] = {{2, 3, 4, 5, 1}, {2, 1, 5, 3, 4}};
    const struct eviction_policy *policy = _i ? &evict_lsb : &evict_utility;
    void *state = policy->create((struct eviction_limits){5, 0}, &regions);
    for (uint32_t i = 0; i < COUNT_OF(entries); i++) {
        policy->insert(state, i + 1, &(struct eviction_item){i, entries[i].size, entries[i].cost});
        for (uint32_t hit = 0; hit < entries[i].hits; hit++)
            policy->hit(state, i + 1);
    }
    for (size_t i = 0; i < COUNT_OF(entries); i++)
        ck_assert_uint_eq(policy->evict(state), orders[_i][i]);
}

TEST(a_former_favourite_loses_its_worth)
{
    void *state = evict_utility.create((struct eviction_limits){2, 0}, &regions);
    for (uint32_t id = 1; id <= 2; id++) {
        evict_utility.insert(state, id, &(struct eviction_item){id, 100, 1});
        for (int hit = 0; hit < (id == 1 ? 10000 : 200); hit++)
            evict_utility.hit(state, id);
    }
    ck_assert_uint_eq(evict_utility.evict(state), 1);
}

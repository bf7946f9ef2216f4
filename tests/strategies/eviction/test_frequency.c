/* LFU and S3-FIFO, driven as a store would. */
#include "common/random.h"
#include "lookup/eviction.h"
#include "tests/support/suite.h"

extern const struct eviction_policy evict_lfu, evict_s3fifo;

enum { ROOM = 50 };

static struct regions regions = {.source = &memory_lazy};
static const struct eviction_policy *policy;
static void *state;
static struct entry {
    uint64_t name; /* 0 where the id is free */
    uint64_t hits, touched;
} entries[ROOM + 1];
static uint64_t steps;

static void start(const struct eviction_policy *chosen, uint64_t bytes)
{
    policy = chosen;
    state = policy->create((struct eviction_limits){ROOM, bytes}, &regions);
}

static uint32_t id_of(uint64_t name)
{
    uint32_t id = ROOM;
    while (id && entries[id].name != name)
        id--;
    return id;
}

static uint32_t least_frequent(void)
{
    uint32_t least = 1;
    for (uint32_t id = 2; id <= ROOM; id++)
        if (entries[id].hits != entries[least].hits ? entries[id].hits < entries[least].hits
                                                    : entries[id].touched < entries[least].touched)
            least = id;
    return least;
}

static void request(uint64_t name)
{
    uint32_t id = id_of(name);
    if (id) {
        policy->hit(state, id);
        entries[id] = (struct entry){name, MIN(entries[id].hits + 1, 1023), ++steps};
        return;
    }
    if (!(id = id_of(0))) {
        id = policy->evict(state);
        require(id >= 1 && id <= ROOM && (policy != &evict_lfu || id == least_frequent()));
    }
    entries[id] = (struct entry){name, 0, ++steps};
    policy->insert(state, id,
                   &(struct eviction_item){random_mix(name), 100 + (uint32_t)name % 900, 1});
}

TEST_EACH(random_use_loses_no_entry_and_lfu_equals_a_search_of_all, 3)
{
    start(_i ? &evict_s3fifo : &evict_lfu, _i == 2 ? 30000 : 0);
    struct random random = {5};
    for (int i = 0; i < 100000; i++) {
        request(1 + random_below(&random, 1 + random_below(&random, 200)));
        uint32_t id = 1 + (uint32_t)random_below(&random, ROOM);
        if (i % 1000 == 0 && entries[id].name) {
            policy->remove(state, id);
            entries[id].name = 0;
        }
    }
    for (uint64_t name = 1000; id_of(0); name++)
        request(name);
    for (int left = ROOM; left; left--) {
        uint32_t id = policy->evict(state);
        require(id >= 1 && id <= ROOM && entries[id].name);
        entries[id].name = 0;
    }
}

TEST(s3fifo_keeps_repeated_and_returning_names_through_a_scan)
{
    start(&evict_s3fifo, 0);
    for (int i = 0; i < 3; i++)
        request(1);
    request(2);
    request(3);
    for (uint64_t name = 100; id_of(2); name++)
        request(name);
    request(2);
    for (uint64_t name = 1000; name < 2000; name++)
        request(name);
    ck_assert(id_of(1) && id_of(2) && !id_of(3));
}

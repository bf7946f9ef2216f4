/* A store under lru, fifo and sieve, against an array kept from the oldest entry to the newest. */
#include "tests/lookup/stocked.h"

enum { NAMES = 150 };
enum policy { LRU, FIFO, SIEVE, POLICIES };

static const char *const policy_names[] = {"lru", "fifo", "sieve"};
static const struct capacity capacities[] = {{1, false}, {64, false}, {2000, true}, {40000, true}};

static struct row {
    uint32_t number, size;
    uint8_t version;
    bool visited;
} rows[NAMES];
static size_t count, hand, bytes, evictions;
static enum policy policy;

static size_t place_of(uint32_t number)
{
    size_t at = 0;
    while (at < count && rows[at].number != number)
        at++;
    return at;
}

static void append(struct row row)
{
    rows[count++] = row;
    bytes += row.size;
}

static struct row take_out(size_t at)
{
    struct row row = rows[at];
    memmove(&rows[at], &rows[at + 1], (--count - at) * sizeof row);
    bytes -= row.size;
    hand -= hand > at;
    hand = hand == count ? 0 : hand;
    return row;
}

static void hit(size_t at)
{
    rows[at].visited = true;
    if (policy == LRU)
        append(take_out(at));
}

static void evict(void)
{
    for (; policy == SIEVE && rows[hand].visited; hand = hand + 1 == count ? 0 : hand + 1)
        rows[hand].visited = false;
    take_out(hand);
    evictions++;
}

/* New Data of the same size counts as a hit on the old; of another size, as a new entry. */
static void insert(struct row row, struct capacity capacity)
{
    size_t at = place_of(row.number);
    if (at < count && rows[at].size == row.size) {
        rows[at].version = row.version;
        hit(at);
        return;
    }
    if (at < count)
        take_out(at);
    if (capacity.in_bytes && row.size > capacity.amount)
        return;
    while ((capacity.in_bytes ? bytes + row.size : count + 1) > capacity.amount)
        evict();
    append(row);
}

TEST_EACH(eviction_follows_the_definition_exactly, COUNT_OF(capacities) * POLICIES)
{
    static const uint32_t sizes[] = {128, 128, 128, 128, 700, 700, 1500, 2001};
    static struct store store;
    struct capacity capacity = capacities[_i / POLICIES];
    struct random random = {_i};
    policy = _i % POLICIES;
    stocked_init(&store, capacity, policy_names[policy]);
    for (int step = 0; step < 30000; step++) {
        uint32_t number = (uint32_t)random_below(&random, 1 + random_below(&random, NAMES));
        uint64_t choice = random_below(&random, 10);
        struct stored *stored = stocked_find(&store, number);
        size_t at = place_of(number);
        require(at < count ? stocked_holds(stored, number, rows[at].size, rows[at].version)
                           : !stored);
        if (!stored || choice < 2) {
            struct row row = {number, sizes[random_below(&random, COUNT_OF(sizes))], step, false};
            store_prefetch_evictions(&store, 3);
            stocked_insert(&store, number, row.size, row.version);
            insert(row, capacity);
        } else if (choice == 2) {
            store_erase(&store, stored);
            take_out(at);
        } else {
            store_touch(&store, stored);
            hit(at);
        }
        require(store.entries == count && store.bytes == bytes && store.evictions == evictions);
    }
}

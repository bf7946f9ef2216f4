/* Tenure beside LRU, SIEVE and S3-FIFO, on each kind of traffic and in each shape of store. */
#include <math.h>

#include "tests/strategies/eviction/shard.h"

enum { CACHE = 1200, CATALOG = 25 * CACHE, SHARD_LIMIT = 8, RIVALS = 3 };

#define SLACK 0.03

static const struct eviction_policy *const policies[RIVALS + 1] = {&evict_tenure, &evict_lru,
                                                                   &evict_sieve, &evict_s3fifo};

static const struct shape {
    uint32_t shards;
    bool in_bytes;
} shapes[] = {{1, false}, {1, true}, {2, true}, {4, false}, {8, true}};

static struct shard shards[RIVALS + 1][SHARD_LIMIT];
static uint32_t shard_count, unused_name;
static uint64_t requests, hits[RIVALS + 1];
static struct random dice;
static double zipf_sums[CATALOG];

static void start(struct shape shape, uint64_t seed)
{
    uint64_t amount = (uint64_t)CACHE * (shape.in_bytes ? SHARD_MEAN_SIZE : 1) / shape.shards;
    shard_count = shape.shards;
    dice.state = seed;
    for (size_t row = 0; row <= RIVALS; row++)
        for (uint32_t i = 0; i < shard_count; i++)
            shard_init(&shards[row][i], policies[row], (struct capacity){amount, shape.in_bytes});
    double sum = 0;
    for (int rank = 0; rank < CATALOG; rank++) {
        sum += pow(rank + 1, -0.85);
        zipf_sums[rank] = sum;
    }
}

static void request(uint32_t name)
{
    uint32_t shard = hash_shard(random_mix(name), shard_count);
    requests++;
    for (size_t row = 0; row <= RIVALS; row++)
        hits[row] += shard_request(&shards[row][shard], name);
}

/* Returns the first of them. */
static uint32_t new_names(uint32_t count)
{
    unused_name += count;
    return unused_name - count;
}

static uint32_t zipf_rank(void)
{
    double point = random_unit(&dice) * zipf_sums[CATALOG - 1];
    uint32_t low = 0, high = CATALOG - 1;
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (zipf_sums[middle] < point)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void ask_zipf(uint32_t catalog, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        request(catalog + zipf_rank());
}

static void read_new_file(uint32_t size, uint32_t times)
{
    uint32_t file = new_names(size);
    for (uint32_t i = 0; i < size * times; i++)
        request(file + i % size);
}

static void downloads(void)
{
    for (int file = 0; file < 40; file++)
        read_new_file(CACHE / 10 + random_below(&dice, CACHE / 2), 2 + random_below(&dice, 3));
}

static void working_sets(void)
{
    enum { SET = CACHE * 3 / 4 };
    for (int round = 0; round < 6; round++) {
        uint32_t set = new_names(SET);
        for (int i = 0; i < 10 * SET; i++)
            request(set + random_below(&dice, SET));
    }
}

static void zipf(void)
{
    ask_zipf(new_names(CATALOG), 50 * CACHE);
}

static void zipf_beside_a_greedy_client(void)
{
    uint32_t catalog = new_names(CATALOG);
    for (int i = 0; i < 20 * CACHE; i++) {
        ask_zipf(catalog, 1);
        read_new_file(2, 1);
    }
}

static void zipf_between_scans(void)
{
    uint32_t catalog = new_names(CATALOG);
    for (int round = 0; round < 8; round++) {
        ask_zipf(catalog, 5 * CACHE);
        read_new_file(3 * CACHE, 1);
    }
}

static void zipf_that_moves(void)
{
    for (int round = 0; round < 5; round++)
        ask_zipf(new_names(CATALOG), 8 * CACHE);
}

/* Each request is for a name that appeared lately, and most likely for one of the latest. */
static void news(void)
{
    enum { REQUESTS = 50 * CACHE, REQUESTS_PER_NAME = 8 };
    uint32_t first = new_names(REQUESTS / REQUESTS_PER_NAME);
    for (uint32_t i = 0; i < REQUESTS; i++) {
        uint32_t latest = i / REQUESTS_PER_NAME;
        uint32_t back = (uint32_t)(-log(1 - random_unit(&dice)) * CACHE / 5);
        request(first + latest - MIN(back, latest));
    }
}

static void downloads_over_zipf(void)
{
    enum { SIZE = CACHE / 5 };
    uint32_t catalog = new_names(CATALOG);
    for (int round = 0; round < 40; round++) {
        uint32_t file = new_names(SIZE);
        for (uint32_t i = 0; i < 3 * SIZE; i++) {
            request(file + i % SIZE);
            ask_zipf(catalog, 1);
        }
    }
}

static void short_loop(void)
{
    read_new_file(CACHE * 6 / 5, 20);
}

static void long_loop(void)
{
    read_new_file(CACHE * 3, 15);
}

static const struct workload {
    const char *name;
    void (*run)(void);
    double loop; /* its length in caches; 0 when it is no loop */
} workloads[] = {
    {.name = "downloads", .run = downloads},
    {.name = "working sets", .run = working_sets},
    {.name = "zipf", .run = zipf},
    {.name = "zipf beside a greedy client", .run = zipf_beside_a_greedy_client},
    {.name = "zipf between scans", .run = zipf_between_scans},
    {.name = "zipf that moves", .run = zipf_that_moves},
    {.name = "news", .run = news},
    {.name = "downloads over zipf", .run = downloads_over_zipf},
    {.name = "short loop", .run = short_loop, .loop = 1.2},
    {.name = "long loop", .run = long_loop, .loop = 3},
};

/* No policy can hit more of a loop than fits, and tenure must hit 60% of that. */
static void check_that_tenure_holds(const struct workload *workload)
{
    requests = 0;
    memset(hits, 0, sizeof hits);
    workload->run();
    uint64_t best = 0;
    for (size_t row = 1; row <= RIVALS; row++)
        best = MAX(best, hits[row]);
    double ratio = (double)hits[0] / (double)requests;
    double least = workload->loop ? 0.6 / workload->loop : (double)best / (double)requests - SLACK;
    ck_assert_msg(ratio >= least, "%s: %.3f is under %.3f", workload->name, ratio, least);
}

TEST_EACH(tenure_is_near_the_best_of_its_rivals, COUNT_OF(workloads) * COUNT_OF(shapes))
{
    start(shapes[_i % COUNT_OF(shapes)], _i);
    check_that_tenure_holds(&workloads[_i / COUNT_OF(shapes)]);
}

TEST_EACH(tenure_stays_near_the_best_whatever_came_before, COUNT_OF(workloads))
{
    start(shapes[_i % COUNT_OF(shapes)], _i);
    for (size_t next = 0; next < COUNT_OF(workloads); next++) {
        workloads[_i].run();
        check_that_tenure_holds(&workloads[next]);
    }
}

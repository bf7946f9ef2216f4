#include "lookup/fib.h"
#include "benches/micro/rte_hash_baseline.h"

static size_t match(struct micro *micro, void *fib)
{
    size_t right = 0;
    for (const struct micro_key *keys = micro->asked; keys < micro->asked + micro->entries;
         keys += MICRO_BURST) {
        struct name_search searches[MICRO_BURST];
        for (size_t i = 0; i < MICRO_BURST; i++)
            name_search_start(fib, micro_name(&keys[i]), &searches[i]);
        for (size_t i = 0; i < MICRO_BURST; i++)
            name_search_prefetch(fib, &searches[i]);
        for (size_t i = 0; i < MICRO_BURST; i++) {
            const struct name_row *row =
                name_search_finish(fib, micro_name(&keys[i]), &searches[i]);
            right += row && row->name_size > BENCH_SITE_AT;
        }
    }
    return right;
}

static struct micro_key key_of(struct name prefix)
{
    struct micro_key key = {0};
    memcpy(key.bytes, prefix.bytes, prefix.size);
    return key;
}

/* One bulk lookup for each length that routes have, which it is spared finding in the name. */
static size_t other_match(struct micro *micro, void *table)
{
    size_t right = 0;
    for (size_t at = 0; at < micro->entries; at += MICRO_BURST) {
        uint64_t found = 0;
        for (uint32_t route = 1; route <= 3; route++) {
            uint8_t room[BENCH_NAME_SIZE];
            size_t size = bench_route(room, route).size;
            struct micro_key prefixes[MICRO_BURST];
            for (size_t i = 0; i < MICRO_BURST; i++)
                prefixes[i] = key_of((struct name){micro->asked[at + i].bytes, size});
            found |= rte_hash_baseline_find(table, prefixes);
        }
        right += (size_t)__builtin_popcountll(found);
    }
    return right;
}

static bool fill(struct micro *micro, struct name_table *fib, struct rte_hash *other)
{
    for (uint32_t route = 0; route < micro->entries; route++) {
        uint8_t room[BENCH_NAME_SIZE];
        struct name prefix = bench_route(room, route);
        struct micro_key key = key_of(prefix);
        rte_hash_add_key(other, &key);
        if (!fib_add(fib, prefix, (struct next_hop){1, 0}, micro->error))
            return false;
    }
    return true;
}

bool micro_fib(struct micro *micro)
{
    struct name_table fib;
    struct name_table_options options = {(uint32_t)micro->entries, .memory = micro->regions.source};
    struct rte_hash *other = NULL;
    bool done =
        name_table_init(&fib, &options, micro->error) &&
        (other = rte_hash_baseline_create(micro, micro->entries)) && fill(micro, &fib, other) &&
        micro_compare(micro, "longest-prefix match", (struct micro_contender){"cairn", match, &fib},
                      (struct micro_contender){"rte_hash", other_match, other});
    rte_hash_free(other);
    name_table_destroy(&fib);
    return done;
}

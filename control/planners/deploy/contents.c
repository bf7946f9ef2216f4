/* A cache's contents are a bit for each item. Items are in order of traffic, so the bits come in a
 * few long runs, and all the work is done run by run. */
#include "control/planners/deploy/contents.h"

#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#include "common/heap.h"

/* Items that reach a cache at one rate, of which `next` is the best that it has not taken. */
struct run {
    double rate, sent;
    uint32_t next, end;
};

struct contents {
    const struct items *items;
    const struct layout *layout;
    uint32_t round_limit, cache_count;
    uint32_t stride; /* words of a set; there is a spare bit after the last item */
    uint32_t words;  /* from this word's last bit on, no set has had a bit */
    uint64_t *held;  /* a set for each cache */
    uint64_t *scratch, *borders;
    int64_t *changes; /* by item: of the rate that reaches the cache at hand, at each border */
    struct run *runs; /* a heap */
    uint64_t *history;

    uint32_t order[LAYOUT_CACHE_LIMIT], first_chain[LAYOUT_CACHE_LIMIT];
    uint64_t changed_at[LAYOUT_CACHE_LIMIT], filled_at[LAYOUT_CACHE_LIMIT], clock;
    uint32_t *next_chain; /* that ends in the same cache */
    uint32_t chain_room;
    struct arena arena;
};

struct contents *contents_create(const struct items *items, uint32_t caches, uint32_t round_limit,
                                 struct error *error)
{
    struct contents *contents = allocated(calloc(1, sizeof *contents), error);
    if (!contents)
        return NULL;
    struct arena *arena = &contents->arena;
    contents->items = items;
    contents->round_limit = round_limit;
    contents->stride = items->count / 64 + 1;
    if (ARRAY_IN(arena, contents->held, (size_t)caches * contents->stride, error) &&
        ARRAY_IN(arena, contents->scratch, contents->stride, error) &&
        ARRAY_IN(arena, contents->borders, contents->stride, error) &&
        ARRAY_IN(arena, contents->changes, items->count + 1, error) &&
        ARRAY_IN(arena, contents->runs, items->count + 1, error) &&
        ARRAY_IN(arena, contents->history, round_limit, error))
        return contents;
    contents_free(contents);
    return NULL;
}

void contents_free(struct contents *contents)
{
    if (!contents)
        return;
    arena_free(&contents->arena);
    free(contents->next_chain);
    free(contents);
}

static uint64_t *held_by(const struct contents *contents, uint32_t cache)
{
    return contents->held + (size_t)cache * contents->stride;
}

/* Sets `scratch` to what a chain's caches hold. */
static void gather(struct contents *contents, uint32_t chain)
{
    const struct chain *chains = contents->layout->chains;
    uint64_t *restrict set = contents->scratch;
    uint32_t words = contents->words;
    memset(set, 0, words * sizeof *set);
    for (; chain; chain = chains[chain].below) {
        const uint64_t *restrict held = held_by(contents, chains[chain].cache);
        for (uint32_t i = 0; i < words; i++)
            set[i] |= held[i];
    }
}

/* The bits of a word at which a run of the set starts, or one has just ended. */
static uint64_t borders_of(const uint64_t *set, uint32_t word)
{
    return set[word] ^ (set[word] << 1 | (word ? set[word - 1] >> 63 : 0));
}

static double scratch_share(const struct contents *contents)
{
    double share = 0, sign = -1;
    for (uint32_t word = 0; word < contents->words; word++)
        for (uint64_t bits = borders_of(contents->scratch, word); bits; bits &= bits - 1) {
            share +=
                sign * contents->items->share_sums[word * 64 + (uint32_t)__builtin_ctzll(bits)];
            sign = -sign;
        }
    return share;
}

/* Notes in `changes` and `borders` the rate at which each item reaches a cache. */
static void find_arrivals(struct contents *contents, uint32_t cache)
{
    const struct chain *chains = contents->layout->chains;
    for (uint32_t chain = contents->first_chain[cache]; chain;
         chain = contents->next_chain[chain]) {
        int64_t rate = chains[chain].rate;
        contents->changes[0] += rate;
        gather(contents, chains[chain].below);
        for (uint32_t word = 0; word < contents->words; word++) {
            uint64_t bits = borders_of(contents->scratch, word);
            for (contents->borders[word] |= bits; bits; bits &= bits - 1)
                contents->changes[word * 64 + (uint32_t)__builtin_ctzll(bits)] += rate = -rate;
        }
    }
}

/* Turns those notes into the runs that arrive at all, and clears them. */
static uint32_t list_runs(struct contents *contents)
{
    const struct items *items = contents->items;
    uint32_t count = 0;
    int64_t rate = 0;
    contents->borders[0] |= 1;
    for (uint32_t word = 0; word < contents->words; word++) {
        for (uint64_t bits = contents->borders[word]; bits; bits &= bits - 1) {
            uint32_t item = word * 64 + (uint32_t)__builtin_ctzll(bits);
            if (rate)
                contents->runs[count - 1].end = item;
            rate += contents->changes[item];
            contents->changes[item] = 0;
            if (item == items->count)
                rate = 0;
            if (rate)
                contents->runs[count++] = (struct run){
                    (double)rate, (double)rate * items->shares[item], item, items->count};
        }
        contents->borders[word] = 0;
    }
    return count;
}

static bool goes_first(const void *left, const void *right)
{
    const struct run *a = left, *b = right;
    return a->sent > b->sent || (a->sent == b->sent && a->next < b->next);
}

static void sift_down(struct run *runs, uint32_t count, uint32_t at)
{
    struct run run = runs[at];
    heap_sink((struct heap_order){.item_size = sizeof run, .before = goes_first}, runs, count, at,
              &run);
}

/* Sets `scratch` to the best items of the runs. One larger than the whole cache is passed over. */
static void take_best(struct contents *contents, uint32_t count, uint64_t room)
{
    const struct items *items = contents->items;
    struct run *runs = contents->runs;
    memset(contents->scratch, 0, contents->words * sizeof *contents->scratch);
    for (uint32_t i = count / 2; i-- > 0;)
        sift_down(runs, count, i);
    for (uint64_t left = room; count; sift_down(runs, count, 0)) {
        uint32_t item = runs->next++;
        if (items->sizes[item] <= left) {
            left -= items->sizes[item];
            while (contents->words <= (item + 1) / 64)
                contents->scratch[contents->words++] = 0;
            contents->scratch[item / 64] |= UINT64_C(1) << item % 64;
        } else if (items->sizes[item] <= room) {
            break;
        }
        if (runs->next < runs->end)
            runs->sent = runs->rate * items->shares[runs->next];
        else
            *runs = runs[--count];
    }
}

static bool is_stale(const struct contents *contents, uint32_t cache)
{
    const struct chain *chains = contents->layout->chains;
    for (uint32_t chain = contents->first_chain[cache]; chain; chain = contents->next_chain[chain])
        for (uint32_t below = chain; (below = chains[below].below);)
            if (contents->changed_at[chains[below].cache] > contents->filled_at[cache])
                return true;
    return !contents->filled_at[cache];
}

/* Returns whether the cache changed. */
static bool refill(struct contents *contents, uint32_t cache)
{
    if (!is_stale(contents, cache))
        return false;
    find_arrivals(contents, cache);
    take_best(contents, list_runs(contents),
              items_room(contents->items, contents->layout->caches[cache].bytes));
    contents->filled_at[cache] = ++contents->clock;
    size_t size = contents->words * sizeof *contents->held;
    if (!memcmp(held_by(contents, cache), contents->scratch, size))
        return false;
    memcpy(held_by(contents, cache), contents->scratch, size);
    contents->changed_at[cache] = contents->clock;
    return true;
}

static bool start_empty(struct contents *contents, const struct layout *layout, struct error *error)
{
    for (uint32_t i = 0; i < contents->cache_count; i++)
        memset(held_by(contents, i), 0, contents->words * sizeof *contents->held);
    contents->layout = layout;
    contents->cache_count = layout->count;
    contents->words = 1;
    if (contents->chain_room < layout->chain_count) {
        free(contents->next_chain);
        contents->next_chain = calloc(layout->chain_room, sizeof *contents->next_chain);
        contents->chain_room = contents->next_chain ? layout->chain_room : 0;
        if (!contents->next_chain)
            return fail_memory(error);
    }
    for (uint32_t cache = 0; cache < layout->count; cache++) {
        uint32_t at = cache, place = layout->caches[cache].place;
        for (; at && layout->caches[contents->order[at - 1]].place > place; at--)
            contents->order[at] = contents->order[at - 1];
        contents->order[at] = cache;
        contents->first_chain[cache] = 0;
        contents->changed_at[cache] = contents->filled_at[cache] = 0;
    }
    for (uint32_t chain = 1; chain < layout->chain_count; chain++) {
        if (!layout->chains[chain].rate)
            continue;
        contents->next_chain[chain] = contents->first_chain[layout->chains[chain].cache];
        contents->first_chain[layout->chains[chain].cache] = chain;
    }
    return true;
}

/* Notes the contents after a round, and says whether an earlier round left the same. */
static bool has_come_round(struct contents *contents, uint32_t round)
{
    uint64_t hash = 0;
    for (uint32_t i = 0; i < contents->layout->count; i++)
        hash = XXH3_64bits_withSeed(held_by(contents, i), contents->words * sizeof(uint64_t), hash);
    contents->history[round] = hash;
    while (round-- > 0)
        if (contents->history[round] == hash)
            return true;
    return false;
}

static double saving(struct contents *contents)
{
    const struct layout *layout = contents->layout;
    double saved = 0;
    for (const struct chain *chain = layout->chains + 1;
         chain < layout->chains + layout->chain_count; chain++) {
        if (!chain->worth)
            continue;
        gather(contents, chain->below);
        const uint64_t *held = held_by(contents, chain->cache);
        for (uint32_t i = 0; i < contents->words; i++)
            contents->scratch[i] = held[i] & ~contents->scratch[i];
        saved += layout_worth(layout, chain) * scratch_share(contents);
    }
    return saved;
}

bool contents_settle(struct contents *contents, const struct layout *layout,
                     struct steady_state *state, struct error *error)
{
    if (!start_empty(contents, layout, error))
        return false;
    *state = (struct steady_state){.settling = SETTLING_CUT};
    while (state->settling == SETTLING_CUT && state->rounds < contents->round_limit) {
        bool changed = false;
        for (uint32_t i = 0; i < layout->count; i++)
            changed |= refill(contents, contents->order[i]);
        if (!changed)
            state->settling = SETTLED;
        else if (has_come_round(contents, state->rounds++))
            state->settling = SETTLING_CYCLES;
    }
    double cost = layout->backbone->cost - saving(contents);
    state->cost = MAX(cost, 0);
    return true;
}

double contents_miss(struct contents *contents, uint32_t chain)
{
    gather(contents, chain);
    double miss = 1 - scratch_share(contents);
    return MAX(miss, 0);
}

/* A link carries at least what the caches below it could not hold together. */
double contents_bound(const struct items *items, const struct layout *layout)
{
    const struct chain *chains = layout->chains;
    double saved = 0;
    for (uint32_t chain = 1; chain < layout->chain_count; chain++) {
        if (!chains[chain].worth)
            continue;
        uint64_t room = 0, own = items_room(items, layout->caches[chains[chain].cache].bytes);
        for (uint32_t below = chain; (below = chains[below].below);)
            room += items_room(items, layout->caches[chains[below].cache].bytes);
        saved += layout_worth(layout, &chains[chain]) *
                 (items_best_share(items, room + own) - items_best_share(items, room));
    }
    return saved;
}

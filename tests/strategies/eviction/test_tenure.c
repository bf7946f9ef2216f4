/* Tenure's rules, and its bounds on work and memory. */
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/strategies/eviction/shard.h"

enum { CACHE = 1000 };

static struct shard shard;

static void start(uint64_t packets)
{
    shard_init(&shard, &evict_tenure, (struct capacity){.amount = packets});
}

/* Reads a file again and again, and returns the share of the last read that hit. */
static double read_times(uint32_t first, uint32_t count, int times)
{
    for (int i = 1; i < times; i++)
        shard_read(&shard, first, count);
    return shard_read(&shard, first, count);
}

TEST_EACH(a_new_file_displaces_data_that_was_popular, 4)
{
    static const uint32_t sizes[] = {CACHE / 10, CACHE / 3, CACHE * 2 / 3, CACHE * 19 / 20};
    start(CACHE);
    read_times(0, CACHE, 5);
    ck_assert_double_ge(read_times(CACHE, sizes[_i], 2), 0.85);
    ck_assert_double_ge(shard_read(&shard, CACHE, sizes[_i]), 0.99);
}

TEST(a_loop_just_larger_than_the_store_hits_on_its_second_pass)
{
    start(CACHE);
    ck_assert_double_ge(read_times(0, CACHE * 21 / 20, 2), 0.8);
}

TEST(no_loop_settles_without_hits)
{
    for (uint32_t loop = CACHE + 10; loop <= 3 * CACHE; loop += 30) {
        start(CACHE);
        double ratio = read_times(0, loop, 12);
        ck_assert_msg(ratio * loop >= 0.7 * CACHE, "a loop of %u hits %.3f", loop, ratio);
        regions_release(&shard.regions);
    }
}

TEST(a_loop_that_outgrows_the_store_keeps_hitting)
{
    start(CACHE);
    read_times(0, CACHE * 9 / 10, 4);
    ck_assert_double_ge(read_times(0, CACHE * 5 / 4, 8), 0.65);
}

TEST(a_loop_is_found_after_a_long_scan)
{
    start(CACHE);
    shard_read(&shard, 0, 100 * CACHE);
    ck_assert_double_ge(read_times(100 * CACHE, 2 * CACHE, 5), 0.4);
}

TEST(a_loop_gives_way_to_the_next)
{
    start(CACHE);
    for (uint32_t first = 0; first < 6 * CACHE; first += 2 * CACHE)
        ck_assert_double_ge(read_times(first, 2 * CACHE, 4), 0.4);
}

TEST_EACH(tenure_follows_the_room_that_it_really_has, 2)
{
    static const uint32_t rooms[2][2] = {{50 * CACHE, CACHE}, {CACHE, 20 * CACHE}};
    start(100 * CACHE);
    for (int phase = 0; phase < 2; phase++) {
        uint32_t room = rooms[_i][phase], first = phase * 500 * CACHE;
        shard.room = room;
        ck_assert_double_ge(read_times(first, 2 * room, 6), 0.4);
        read_times(first + 2 * room, room / 2, 3);
        ck_assert_double_ge(read_times(first + 3 * room, room / 2, 2), 0.9);
    }
}

TEST(entries_that_were_only_inserted_leave_in_their_order)
{
    start(CACHE);
    shard_read(&shard, 0, CACHE);
    for (uint32_t name = 0; name < CACHE; name++)
        require(shard_evict(&shard) == name);
}

TEST(emptying_the_store_takes_entries_in_use_last)
{
    enum { STRIDE = 10 };
    start(CACHE);
    shard_read(&shard, 0, CACHE);
    for (uint32_t name = 0; name < CACHE; name += STRIDE)
        shard_request(&shard, name);
    for (int i = 0; i < CACHE - CACHE / STRIDE; i++)
        require(shard_evict(&shard) % STRIDE != 0);
}

TEST(upcoming_names_the_victims_of_a_scan)
{
    start(CACHE);
    shard_read(&shard, 0, 3 * CACHE);
    uint32_t first = evict_tenure.upcoming(shard.state, 0);
    uint32_t second = evict_tenure.upcoming(shard.state, first);
    ck_assert_uint_eq(evict_tenure.evict(shard.state), first);
    ck_assert_uint_eq(evict_tenure.evict(shard.state), second);
}

TEST(a_store_without_room_can_be_asked_for_hints)
{
    start(0);
    evict_tenure.prefetch(shard.state, UINT32_MAX);
    evict_tenure.prefetch_insert(shard.state, UINT64_MAX);
    ck_assert_uint_eq(evict_tenure.upcoming(shard.state, 0), 0);
}

/* The shard checks that each victim is an entry that it holds. */
TEST_EACH(random_use_neither_loses_nor_invents_an_entry, 6)
{
    static const uint32_t rooms[] = {1, 2, 3, 17, 64, 500};
    uint32_t room = rooms[_i], names = 3 * room, cursor = 0;
    struct random random = {_i};
    start(room);
    for (int step = 0; step < 200000; step++) {
        bool looping = step / 5000 % 2;
        uint32_t name = looping ? cursor++ % (room + room / 8 + 1) : random_below(&random, names);
        uint64_t choice = random_below(&random, 40);
        if (choice == 0 && shard.ids[name])
            shard_remove(&shard, name);
        else if (choice == 1 && shard.used)
            shard_evict(&shard);
        else
            shard_request(&shard, name);
        uint32_t any_id = random_below(&random, shard.highest_id + 1);
        require(evict_tenure.upcoming(shard.state, any_id) <= shard.highest_id);
        while (step % 7001 == 0 && shard.used)
            shard_evict(&shard);
    }
    while (shard.used)
        shard_evict(&shard);
    ck_assert_uint_eq(evict_tenure.upcoming(shard.state, 0), 0);
}

/* One mapping for all of a policy's regions, so that a test can see what it touches. */
static struct {
    uint8_t *start;
    size_t size;
} arena;

static void *reserve_in_arena(const struct memory_source *source, size_t size)
{
    arena.size += round_up(size, getpagesize());
    return arena.start + arena.size - round_up(size, getpagesize());
}

static void *create_in_arena(struct eviction_limits limits)
{
    static const struct memory_source source = {.reserve = reserve_in_arena};
    static struct regions regions = {.source = &source};
    arena.start = memory_lazy.reserve(&memory_lazy, GIB);
    ck_assert(arena.start);
    return evict_tenure.create(limits, &regions);
}

static void insert_name(void *state, uint32_t id, uint64_t name)
{
    struct eviction_item item = {.hash = random_mix(name), .size = 8000, .cost = 1};
    evict_tenure.insert(state, id, &item);
}

TEST(an_eviction_changes_little_even_when_every_entry_was_hit)
{
    enum { ENTRIES = 5000 };
    void *state = create_in_arena((struct eviction_limits){.entries = ENTRIES});
    uint8_t *before = malloc(arena.size);
    for (uint32_t id = 1; id <= ENTRIES; id++)
        insert_name(state, id, id);
    for (uint32_t round = 1; round <= 400; round++) {
        for (uint32_t id = 1; id <= ENTRIES; id++)
            evict_tenure.hit(state, id);
        memcpy(before, arena.start, arena.size);
        insert_name(state, evict_tenure.evict(state), ENTRIES + round);
        size_t lines = 0;
        for (size_t at = 0; at < arena.size; at += CACHE_LINE)
            lines += memcmp(before + at, arena.start + at, CACHE_LINE) != 0;
        require(lines <= 100);
    }
    free(before);
}

TEST(a_store_of_large_packets_touches_33_bytes_for_each_at_most)
{
    enum { HELD = 100000, PACKET = 8000 };
    uint64_t bytes = (uint64_t)HELD * PACKET;
    void *state = create_in_arena(
        (struct eviction_limits){.entries = bytes / STORE_BYTES_PER_ENTRY, .bytes = bytes});
    for (uint32_t name = 1; name <= 8 * HELD; name++)
        insert_name(state, name <= HELD ? name : evict_tenure.evict(state), name);

    size_t pages = arena.size / getpagesize(), touched = 0;
    uint8_t *resident = malloc(pages);
    ck_assert_int_eq(mincore(arena.start, arena.size, resident), 0);
    for (size_t page = 0; page < pages; page++)
        touched += resident[page] & 1;
    free(resident);
    ck_assert_uint_le(touched * getpagesize(), 33 * HELD + 4 * getpagesize());
}

/* The disk answers whatever memory would. */
#include "tests/dataplane/disk/tiered.h"

/* Enough of another set to push all else out of memory. */
static void flush_memory(void)
{
    get_all(3 * SET_SIZE, 90);
}

TIERED_TEST(data_that_memory_has_evicted_is_a_hit_at_every_stage_of_its_writing)
{
    ck_assert_uint_eq(get_all(0, 100), 0);
    ck_assert_uint_eq(get_all(0, 100), 100);
    pass(2 * SECOND);
    ck_assert_uint_eq(get_all(0, 100), 100);
    struct counters counts = engine_counts();
    ck_assert_uint_eq(counts.cache_hits, 200);
    ck_assert_uint_eq(counts.disk.hits, 200);
    ck_assert_uint_eq(counts.cache_misses, 100);
    assert_disk(entries, ==, 100);
    assert_disk(stored, ==, 100);
}

TIERED_TEST(a_hit_on_the_disk_brings_the_data_into_memory)
{
    get(0);
    flush_memory();
    get(0);
    get(0);
    ck_assert_uint_eq(engine_counts().cache_hits, 2);
    ck_assert_uint_eq(engine_counts().disk.hits, 1);
}

TIERED_TEST(a_miss_does_not_wait_for_the_disk)
{
    get_all(0, 100);
    settle();
    forget_outcome();
    ask(CONSUMER, name_of(500), SELECT_PREFIX);
    turn_engines();
    ck_assert_int_eq(outcome().source, FROM_PRODUCER);
}

TIERED_TEST(freshness_runs_out_on_the_disk_and_while_the_router_is_down)
{
    tiered.freshness_ms = 5000;
    get_all(0, 2);
    flush_memory();
    pass(2 * SECOND);
    ck_assert_int_eq(get_name(name_of(0), SELECT_FRESH).source, FROM_CACHE);
    tiered_restart();
    pass(4 * SECOND);
    ck_assert_int_eq(get(0).source, FROM_CACHE);
    ck_assert_int_eq(get_name(name_of(0), SELECT_FRESH).source, FROM_PRODUCER);
    ck_assert_int_eq(get_name(name_of(1), SELECT_FRESH).source, FROM_PRODUCER);
    flush_memory();
    ck_assert_int_eq(get_name(name_of(1), SELECT_FRESH).source, FROM_CACHE);
}

TIERED_TEST(nothing_is_fresh_after_the_clock_has_gone_back)
{
    get(0);
    pass(2 * SECOND);
    tiered.now -= 100 * SECOND;
    tiered_crash(CRASH_KILL);
    settle();
    ck_assert_int_eq(get_name(name_of(0), SELECT_FRESH).source, FROM_PRODUCER);
}

TIERED_TEST(data_that_is_fresh_only_briefly_is_not_written_again_each_time)
{
    tiered.freshness_ms = 10;
    for (int i = 0; i < 5; i++) {
        ck_assert_int_eq(get_name(name_of(0), SELECT_FRESH).source, FROM_PRODUCER);
        pass(SECOND);
    }
    assert_disk(stored, ==, 1);
}

TIERED_TEST(an_implicit_digest_is_checked_against_the_bytes_on_the_disk)
{
    get(0);
    flush_memory();
    pass(2 * SECOND);
    ck_assert_int_eq(get_by_digest(0, 1).source, FROM_PRODUCER);
    flush_memory();
    ck_assert_int_eq(get_by_digest(0, 0).source, FROM_CACHE);
}

TIERED_TEST(a_prefix_finds_the_first_name_under_it_before_and_after_it_is_written)
{
    for (uint32_t object = 205; object > 200; object--)
        get(object);
    for (int stage = 0; stage < 3; stage++) {
        const char *const prefixes[] = {"/a", "/a/2", "/a/2/seg=1"};
        for (size_t i = 0; i < COUNT_OF(prefixes); i++) {
            flush_memory();
            struct outcome found = get_name(named(prefixes[i]), SELECT_PREFIX);
            ck_assert_int_eq(found.source, FROM_CACHE);
            ck_assert_uint_eq(found.object, 201);
        }
        if (stage)
            tiered_restart();
        pass(2 * SECOND);
    }
    ck_assert_int_eq(get_name(named("/a/3"), SELECT_PREFIX).source, FROM_PRODUCER);
}

TIERED_TEST(a_prefix_passes_over_stale_and_erased_data_and_remembers_where_there_is_none)
{
    tiered.freshness_ms = 1000;
    get_all(1, 60);
    tiered.freshness_ms = 3600000;
    get_all(61, 2);
    pass(2 * SECOND);
    ck_assert(disk_erase(name_of(61)));
    flush_memory();
    struct outcome found = get_name(named("/a"), SELECT_PREFIX | SELECT_FRESH);
    ck_assert_int_eq(found.source, FROM_CACHE);
    ck_assert_uint_eq(found.object, 62);

    ck_assert(disk_erase(name_of(62)));
    set_route(false);
    ck_assert_int_eq(get_name(named("/a"), SELECT_PREFIX | SELECT_FRESH).source, REFUSED);
    ck_assert(!disk_index_may_match(disk_index_of(tiered.disk), named("/a"), true));
    ck_assert(disk_index_may_match(disk_index_of(tiered.disk), named("/a"), false));
}

/* Stale Data, and a producer that now has other bytes under its name. */
static void outdate(uint32_t object)
{
    tiered.freshness_ms = 1;
    get(object);
    pass(2 * SECOND);
    tiered.versions[object]++;
}

TIERED_TEST(replaced_data_is_gone_even_if_the_new_data_is_not_cached)
{
    outdate(0);
    outdate(1);
    get_name(name_of(0), SELECT_FRESH);
    set_admission("none");
    get_name(name_of(1), SELECT_FRESH);
    pass(2 * SECOND);
    tiered_crash(CRASH_KILL);
    settle();
    ck_assert_uint_eq(disk_list("/"), 1);
    ck_assert_uint_eq(get(0).version, 1);
    ck_assert_int_eq(get(1).source, FROM_PRODUCER);
}

TIERED_TEST(data_that_is_replaced_while_the_disk_is_loading_is_not_loaded)
{
    outdate(0);
    tiered_restart();
    set_admission("none");
    tiered.fake.hangs = true;
    ck_assert_uint_eq(get(0).version, 1);
    set_admission("all");
    tiered.fake.hangs = false;
    settle();
    ck_assert_uint_eq(disk_list("/"), 0);
}

TIERED_TEST(a_stop_finishes_the_loading_if_data_may_have_been_replaced)
{
    outdate(0);
    tiered_restart();
    set_admission("none");
    ask(CONSUMER, name_of(0), 0);
    set_admission("all");
    tiered_restart();
    settle();
    ck_assert_uint_eq(disk_list("/"), 0);
}

TEST(replaced_data_is_gone_even_if_no_message_fits_the_ring_to_the_disk)
{
    tiered_start((struct tiered_setup){.capacity = 64 * MIB});
    outdate(0);
    for (uint32_t object = 1; !engine_counts().disk.unsent; object++)
        ask(CONSUMER, name_of(object), 0);
    while (disk_link_send(disk_link_of(tiered.disk, 0), &(struct disk_message){.verb = DISK_FORGET},
                          NULL))
        continue;
    tiered.versions[1]++;
    tiered.now += SECOND;
    ask(CONSUMER, name_of(0), SELECT_FRESH);
    ask(CONSUMER, name_of(1), SELECT_FRESH);
    pass(2 * SECOND);
    tiered_crash(CRASH_KILL);
    settle();
    ck_assert_uint_eq(get(0).version, 1);
    ck_assert_uint_eq(get(1).version, 1);
    tiered_end();
}

TIERED_TEST(a_list_and_an_erase_take_exactly_the_names_under_their_prefix)
{
    get_all(0, 250);
    get_all(SET_SIZE, 20);
    ck_assert_uint_eq(disk_list("/a/1"), 100);
    ck_assert_uint_eq(disk_list("/a/1/seg=7"), 1);
    ck_assert_uint_eq(disk_list("/a/10"), 0);
    ck_assert(disk_erase(named("/a/1")));
    ck_assert(disk_erase(name_of(7)));
    tiered_crash(CRASH_POWER);
    settle();
    ck_assert_uint_eq(disk_list("/a/1"), 0);
    ck_assert_uint_eq(disk_list("/a/0"), 99);
}

TIERED_TEST(a_read_that_is_under_way_during_an_erase_does_not_bring_the_data_into_memory)
{
    get(0);
    flush_memory();
    pass(2 * SECOND);
    ask(CONSUMER, name_of(0), 0);
    for (int i = 0; i < 100; i++)
        disk_poll(tiered.disk, tiered.now);
    struct error error;
    struct disk_walk walk = {.prefix = named("/b"), .erases = true};
    ck_assert_int_eq(disk_walk(tiered.disk, &walk, &error), DISK_DONE);
    settle();
    get(0);
    ck_assert_uint_eq(engine_counts().disk.hits, 2);
}

TIERED_TEST(a_disk_outlasts_a_stop_and_a_change_in_the_number_of_workers, .sizes_vary = true)
{
    get_all(0, 600);
    tiered.setup.workers = 2;
    tiered_restart();
    settle();
    ck_assert_uint_eq(get_all(0, 600), 600);
}

TIERED_TEST(what_is_no_longer_to_be_cached_is_not_loaded_unless_it_is_pinned)
{
    get_all(0, 200);
    set_rule("/a/1", true, 0);
    tiered_restart();
    set_admission("none");
    settle();
    ck_assert_uint_eq(disk_list("/"), 100);
}

TIERED_TEST(segments_in_order_take_few_reads_although_their_downloads_overlapped,
            .capacity = 128 * MIB, .content_size = 4000)
{
    for (uint32_t step = 0; step < 4000; step++)
        get(step % 2 * SET_SIZE + step / 2);
    pass(2 * SECOND);
    uint64_t reads = tiered.fake.reads;
    ck_assert_uint_eq(get_all(0, 2000), 2000);
    ck_assert_uint_lt(tiered.fake.reads - reads, 2000 / 5);
}

TIERED_TEST(segments_at_random_are_read_one_by_one, .capacity = 64 * MIB)
{
    struct random random = {1};
    get_all(0, 6000);
    pass(2 * SECOND);
    for (int i = 0; i < 2000; i++)
        get((uint32_t)random_below(&random, 6000));
    assert_disk(read_bytes, <, 2000 * 4 * DISK_BLOCK * tiered.setup.workers);
}

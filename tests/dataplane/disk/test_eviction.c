/* What a full disk keeps. One of 4 MiB holds about 420 packets. */
#include "tests/dataplane/disk/tiered.h"

enum { A = 0, B = SET_SIZE, C = 2 * SET_SIZE, D = 3 * SET_SIZE };

TEST_EACH(a_loop_twice_the_size_of_the_disk_gets_over_a_quarter_and_writes_little, 3)
{
    uint64_t capacity = (uint64_t[]){2 * MIB, 8 * MIB, 96 * MIB}[_i];
    uint32_t count = (uint32_t)(2 * capacity / 8000);
    tiered_start((struct tiered_setup){.workers = 1 + _i, .capacity = capacity});
    get_all(A, count);
    uint64_t written = disk_count(tiered.disk).written_bytes;
    for (int round = 0; round < 3; round++)
        ck_assert_uint_gt(get_all(A, count), count / 4);
    assert_disk(written_bytes, <, written + written / 4);
    assert_disk(bytes, <=, capacity);
    tiered_end();
}

TIERED_TEST(a_new_set_takes_the_place_of_one_that_is_no_longer_read)
{
    for (int round = 0; round < 3; round++)
        get_all(A, 400);
    get_all(B, 300);
    get_all(B, 300);
    get_all(B, 300);
    ck_assert_uint_gt(get_all(B, 300), 285);
}

TIERED_TEST(the_half_of_a_loop_that_was_refused_gets_in_once_it_alone_is_read)
{
    for (int round = 0; round < 3; round++)
        get_all(A, 800);
    get_all(A, 300);
    get_all(A, 300);
    ck_assert_uint_gt(get_all(A, 300), 270);
}

TIERED_TEST(a_scan_spares_a_set_that_has_been_read_twice)
{
    get_all(A, 150);
    pass(2 * SECOND);
    get_all(A, 150);
    get_all(B, 2000);
    ck_assert_uint_gt(get_all(A, 150), 125);
}

TEST_EACH(a_scan_spares_a_set_whose_hits_were_all_in_memory, 2)
{
    tiered_start((struct tiered_setup){.memory = {200}});
    for (uint32_t object = 0; _i && object < 150; object++) {
        get(A + object); /* so each hit comes before its packet is written */
        get(A + object);
    }
    for (int reading = 0; !_i && reading < 2; reading++) {
        get_all(A, 150);
        pass(2 * SECOND);
    }
    ck_assert_uint_eq(engine_counts().disk.hits, 0);
    get_all(B, 2000);
    ck_assert_uint_gt(disk_list("/a"), 125);
    tiered_end();
}

TIERED_TEST(the_room_of_erased_packets_is_used_before_any_live_one_is_evicted)
{
    get_all(A, 380);
    for (uint32_t object = 0; object < 380; object++)
        if (object % 4)
            ck_assert(disk_erase(name_of(object)));
    get_all(B, 200);
    pass(2 * SECOND);
    ck_assert_uint_eq(disk_list("/a"), 95);
    ck_assert_uint_eq(get_all(B, 200), 200);
}

TIERED_TEST(writes_keep_to_the_rate_and_pinned_data_is_not_refused, .capacity = 16 * MIB,
            .write_rate = 100000)
{
    set_rule("/b", true, 0);
    uint64_t started = tiered.now;
    for (uint32_t object = 0; object < 1000; object++) {
        get(object);
        pass(10 * MILLISECOND);
    }
    uint64_t allowed = 100000 * (tiered.now - started + SECOND) / SECOND + 30000;
    assert_disk(written_bytes, <, allowed);
    assert_disk(written_bytes, >, allowed * 2 / 3);
    assert_disk(rate_limited, >, 800);
    get_all(B, 100);
    ck_assert_uint_eq(disk_list("/b"), 100);
}

TEST(small_packets_fill_the_index_and_are_then_evicted_like_any)
{
    tiered_start((struct tiered_setup){.capacity = 2 * MIB, .content_size = 8});
    get_all(0, OBJECTS);
    pass(2 * SECOND);
    assert_disk(evictions, >, 0);
    assert_disk(dropped, ==, 0);
    ck_assert_uint_eq(get_all(OBJECTS - 5000, 5000), 5000);
    tiered_end();
}

TIERED_TEST(a_pin_holds_data_that_was_cached_before_it_among_other_data)
{
    for (uint32_t step = 0; step < 300; step++) {
        get(step % 3 ? B + step : A + step / 3);
        pass(step % 3 ? 0 : SECOND);
    }
    set_rule("/a", true, 0);
    assert_disk(pinned_bytes, >, 100 * 8000);
    get_all(C, 3000);
    tiered_crash(CRASH_KILL);
    settle();
    get_all(D, 3000);
    ck_assert_uint_eq(get_all(A, 100), 100);
    assert_disk(copied_bytes, <, 30 * 8000); /* once they lie together, they stay where they are */
}

TIERED_TEST(a_pin_takes_data_that_only_memory_has_to_the_disk, .write_rate = 1024)
{
    get_all(B, 5);
    get_all(A, 3);
    ck_assert_uint_eq(disk_list("/a"), 0);
    set_rule("/a", true, 0);
    ck_assert_uint_eq(disk_list("/a"), 3);
}

TIERED_TEST(a_pin_that_outgrows_its_room_keeps_what_it_has_and_leaves_room_for_others)
{
    set_rule("/a", true, 0);
    get_all(A, 1000);
    pass(2 * SECOND);
    uint32_t pinned = (uint32_t)(disk_count(tiered.disk).pinned_bytes / 8030);
    assert_disk(pinned_bytes, <=, disk_pin_limit(tiered.disk));
    assert_disk(pins_refused, >, 600);
    get_all(B, 1000);
    ck_assert_uint_eq(get_all(B + 950, 50), 50);
    ck_assert_uint_eq(get_all(A, pinned), pinned);
}

TEST(tiny_pinned_packets_are_charged_for_their_records_and_all_outlast_a_restart)
{
    tiered_start((struct tiered_setup){.capacity = 2 * MIB, .content_size = 8});
    set_rule("/", true, 0);
    get_all(0, OBJECTS);
    pass(2 * SECOND);
    uint64_t pinned = disk_count(tiered.disk).pinned_bytes;
    ck_assert_int_eq(disk_health(tiered.disk), DISK_HEALTHY);
    assert_disk(pins_refused, >, 0);
    assert_disk(dropped, ==, 0);
    tiered_restart();
    settle();
    assert_disk(pinned_bytes, >=, pinned - 100);
    ck_assert_uint_eq(get_all(0, 5000), 5000);
    tiered_end();
}

TEST_EACH(a_pin_without_a_quota_leaves_the_room_that_a_quota_has_set_aside, 2)
{
    tiered_start((struct tiered_setup){.no_disk = _i, .memory = {_i ? 3 * MIB : 64 * KIB, true}});
    set_rule("/a", true, 100 * 8100);
    set_rule("/b", true, 0);
    get_all(B, 1000);
    get_all(A, 100);
    get_all(C, 1000);
    ck_assert_uint_eq(get_all(A, 100), 100);
    tiered_end();
}

TIERED_TEST(a_quota_under_a_quota_is_a_part_of_it)
{
    set_rule("/a", false, 80 * 8100);
    set_rule("/a/0", true, 30 * 8100);
    get_all(A, 500);
    ck_assert_uint_eq(disk_list("/a"), 80);
    ck_assert_uint_eq(disk_list("/a/0"), 30);
}

TIERED_TEST(data_that_is_unpinned_is_evicted_again)
{
    set_rule("/a", true, 0);
    get_all(A, 200);
    pass(2 * SECOND);
    remove_rule("/a");
    assert_disk(pinned_bytes, ==, 0);
    ck_assert_uint_eq(disk_list("/a"), 200);
    get_all(B, 1000);
    ck_assert_uint_le(disk_list("/a"), 15); /* those of a region that is still open */
}

TIERED_TEST(placed_data_stays_on_the_disk_through_a_scan)
{
    set_placed("/a/0");
    get_all(A, 100);
    set_placed("/a/0");
    get_all(B, 3000);
    ck_assert_uint_eq(disk_list("/a/0"), 100);
}

TIERED_TEST(a_prefix_at_its_quota_evicts_its_own_oldest_and_nothing_else)
{
    get_all(A, 200);
    set_rule("/b", false, 50 * 8100);
    get_all(B, 3000);
    pass(2 * SECOND);
    ck_assert_uint_eq(disk_list("/b"), 50);
    ck_assert_uint_eq(get_all(B + 2955, 45), 45);
    ck_assert_uint_eq(get_all(A, 200), 200);
}

TIERED_TEST(a_lowered_quota_takes_effect_at_once_and_after_a_restart)
{
    get_all(A, 300);
    set_rule("/a", false, 100 * 8100);
    ck_assert_uint_eq(disk_list("/a"), 100);
    tiered_restart();
    set_rule("/a", false, 20 * 8100);
    ck_assert_uint_eq(disk_list("/a"), 20);
    ck_assert_uint_eq(disk_list("/a/2"), 20);
}

TIERED_TEST(a_pin_with_a_quota_keeps_the_first_data_and_refuses_the_rest)
{
    set_rule("/a", true, 50 * 8100);
    get_all(A, 200);
    ck_assert_uint_eq(disk_list("/a"), 50);
    ck_assert_uint_eq(get_all(A, 50), 50);
}

/* ---- Without a disk ---- */

#define IN_MEMORY .no_disk = true, .memory = {200}

TIERED_TEST(a_pin_in_memory_outlasts_a_scan_and_overrides_the_strategy, IN_MEMORY)
{
    get_all(A, 50);
    set_rule("/a", true, 0);
    set_admission("none");
    get_all(A + 50, 50);
    set_admission("all");
    get_all(B, 2000);
    ck_assert_uint_eq(get_all(A, 100), 100);
    ck_assert_uint_eq(engine_counts().cache_pinned_entries, 100);
    ck_assert_uint_eq(engine_counts().cache_placed, 0);

    remove_rule("/a");
    get_all(C, 2000);
    ck_assert_uint_eq(get_all(A, 100), 0);
    ck_assert_uint_eq(engine_counts().cache_pinned_bytes, 0);
}

TEST(a_pin_in_memory_takes_room_from_placed_data_and_no_policy_releases_it)
{
    tiered_start((struct tiered_setup){.no_disk = true, .memory = {60}});
    set_placed("/b/0");
    get_all(B, 100);
    ck_assert_uint_eq(engine_counts().cache_placed, 60);
    set_rule("/a", true, 0);
    get_all(A, 30);
    set_placed("/c/0");
    settle();
    get_all(C, 1000);
    ck_assert_uint_eq(get_all(A, 30), 30);
    tiered_end();
}

TIERED_TEST(pins_never_take_all_of_memory, IN_MEMORY)
{
    set_rule("/a", true, 0);
    get_all(A, 2000);
    ck_assert_uint_eq(engine_counts().cache_pinned_entries, 190 * tiered.setup.workers);
    ck_assert_uint_gt(engine_counts().cache_pins_refused, 1000);
    get(B);
    ck_assert_int_eq(get(B).source, FROM_CACHE);
}

TIERED_TEST(a_quota_in_memory_is_for_all_workers_together, IN_MEMORY)
{
    get_all(A, 100);
    set_rule("/b", false, 30 * 8100);
    get_all(B, 1000);
    ck_assert_uint_eq(engine_counts().cache_entries, 130);
    ck_assert_uint_eq(get_all(A, 100), 100);
    set_rule("/a", false, 12 * 8100);
    ck_assert_uint_eq(engine_counts().cache_entries, 42);
}

/* A disk that is damaged, full, slow or failing, and a router that crashes. */
#include "tests/dataplane/disk/tiered.h"

static void fill(uint32_t count)
{
    get_all(0, count);
    pass(2 * SECOND);
}

TIERED_TEST(a_crash_loses_only_what_was_not_yet_written)
{
    fill(300);
    get_all(300, 5);
    tiered_crash(CRASH_KILL);
    settle();
    ck_assert_uint_eq(get_all(0, 300), 300);
}

TIERED_TEST(a_flipped_byte_costs_one_record_and_it_is_cached_again)
{
    fill(100);
    tiered.fake.bytes[DISK_REGIONS_AT + REGION_HEADER_SIZE + 5000] ^= 1;
    ck_assert_uint_eq(get_all(0, 100), 99);
    assert_disk(damaged, ==, 1);
    ck_assert_uint_eq(get_all(0, 100), 100);
}

static struct region_header header_of_first_region(void)
{
    struct superblock superblock = disk_layout(tiered.setup.capacity);
    struct region_header header;
    ck_assert(region_header_read(tiered.fake.bytes + DISK_REGIONS_AT, &superblock, 0, &header));
    return header;
}

TIERED_TEST(a_damaged_directory_loses_nothing_and_brings_no_erased_record_back)
{
    fill(100);
    ck_assert(disk_erase(name_of(5)));
    tiered.fake.bytes[DISK_REGIONS_AT + header_of_first_region().directory_at + 30] ^= 1;
    tiered.fake.bytes[DISK_REGIONS_AT + REGION_HEADER_SIZE] ^= 1; /* the first record's size */
    tiered_restart();
    settle();
    ck_assert_uint_eq(disk_list("/"), 98);
    ck_assert_int_eq(get(5).source, FROM_PRODUCER);
    tiered_restart();
    settle();
    assert_disk(damaged, ==, 0);
    ck_assert_uint_eq(get_all(0, 100), 99);
}

TIERED_TEST(a_damaged_header_costs_its_region)
{
    fill(100);
    uint32_t lost = header_of_first_region().count;
    tiered.fake.bytes[DISK_REGIONS_AT + 100] ^= 1;
    tiered_restart();
    settle();
    ck_assert_uint_eq(get_all(0, 100), 100 - lost);
}

TIERED_TEST(regions_that_could_not_be_read_at_one_start_do_not_outlast_an_erase)
{
    fill(100);
    tiered_restart();
    tiered.fake.read_failures = 1;
    settle();
    tiered.fake.read_failures = 0;
    ck_assert(disk_erase(named("/a")));
    tiered_crash(CRASH_POWER);
    settle();
    assert_disk(entries, ==, 0);
}

TIERED_TEST(an_erase_that_cannot_be_written_fails_until_it_can)
{
    fill(100);
    tiered.fake.write_failures = 1;
    ck_assert(!disk_erase(named("/a")));
    ck_assert(!disk_erase(named("/a")));
    tiered.fake.write_failures = 0;
    ck_assert(disk_erase(named("/a")));
    tiered_crash(CRASH_POWER);
    settle();
    assert_disk(entries, ==, 0);
}

TIERED_TEST(failed_reads_go_upstream_and_the_disk_recovers)
{
    fill(100);
    tiered.fake.read_failures = 1;
    ck_assert_uint_eq(get_all(0, 50), 0);
    assert_disk(read_errors, >=, 50);
    tiered.fake.read_failures = 0;
    ck_assert_uint_eq(get_all(0, 100), 100);
}

TIERED_TEST(failed_writes_leave_the_old_content_and_the_disk_recovers)
{
    fill(200);
    tiered.fake.write_failures = 1;
    for (uint32_t round = 0; round < 20; round++) {
        get_all(SET_SIZE + 50 * round, 50);
        pass(SECOND);
    }
    ck_assert_int_eq(disk_health(tiered.disk), DISK_FAILING);
    ck_assert_uint_gt(get_all(0, 200), 180);
    tiered.fake.write_failures = 0;
    pass(100 * SECOND);
    get_all(2 * SET_SIZE, 100);
    pass(100 * SECOND);
    get(3 * SET_SIZE);
    pass(2 * SECOND);
    ck_assert_int_eq(disk_health(tiered.disk), DISK_HEALTHY);
    ck_assert_uint_eq(get_all(2 * SET_SIZE, 100), 100);
}

TEST_EACH(pinned_data_outlasts_passing_errors_and_kills_while_it_is_copied, 8)
{
    tiered_start((struct tiered_setup){.seed = _i});
    for (uint32_t step = 0; step < 300; step++) {
        get(step % 3 ? SET_SIZE + step : step / 3);
        pass(step % 3 ? 0 : SECOND);
    }
    set_rule("/a", true, 0);
    tiered.fake.read_failures = tiered.fake.write_failures = 0.01;
    for (uint32_t object = 2 * SET_SIZE; object < 2 * SET_SIZE + 3000; object++) {
        get(object);
        if (disk_count(tiered.disk).copied_bytes) {
            for (uint64_t turns = random_below(&tiered.fake.random, 12); turns; turns--)
                turn();
            tiered_crash(CRASH_KILL);
            settle();
        }
    }
    tiered.fake.read_failures = tiered.fake.write_failures = 0;
    pass(100 * SECOND);
    ck_assert_uint_eq(disk_list("/a"), 100);
    tiered_end();
}

TIERED_TEST(a_file_system_that_fills_up_leaves_a_smaller_cache_that_works, .capacity = 16 * MIB)
{
    tiered.fake.room = 4 * MIB;
    for (uint32_t round = 0; round < 40; round++) {
        get_all(50 * round, 50);
        pass(SECOND / 2);
    }
    ck_assert_int_eq(disk_health(tiered.disk), DISK_OUT_OF_SPACE);
    ck_assert_uint_eq(get_all(1800, 200), 200);
    ck_assert(disk_erase(named("/a")));
}

TIERED_TEST(a_disk_that_hangs_delays_the_first_interests_and_then_none)
{
    fill(200);
    tiered.fake.hangs = true;
    uint64_t started = tiered.now;
    ck_assert_uint_eq(get_all(0, 100), 0);
    ck_assert_uint_lt(tiered.now - started, tiered.setup.workers * 300 * MILLISECOND);
    ck_assert_uint_eq(engine_counts().disk.late, tiered.setup.workers);
    ck_assert(!disk_erase(named("/a/0")));
    ck_assert_int_eq(disk_health(tiered.disk), DISK_STUCK);
    tiered.fake.hangs = false;
    settle();
    ck_assert_uint_eq(get_all(100, 100), 100);
}

TIERED_TEST(without_a_route_an_interest_waits_for_a_slow_disk)
{
    fill(100);
    set_route(false);
    tiered.fake.hangs = true;
    ck_assert_int_eq(get_name(name_of(0), 0).source, NO_ANSWER);
    tiered.fake.hangs = false;
    settle();
    ck_assert_int_eq(outcome().source, FROM_CACHE);
}

TEST(a_greedy_face_leaves_room_for_others_to_wait_for_the_disk)
{
    tiered_start((struct tiered_setup){.content_size = 8});
    fill(DISK_READ_LIMIT + 100);
    for (uint32_t object = 0; object < DISK_READ_LIMIT; object++)
        ask(OTHER_CONSUMER, name_of(object), 0);
    ck_assert_uint_eq(engine_counts().disk.bypassed, DISK_READ_LIMIT / 2);
    ask(CONSUMER, name_of(DISK_READ_LIMIT), 0);
    settle();
    ck_assert_uint_eq(engine_counts().disk.hits, DISK_READ_LIMIT / 2 + 1);
    tiered_end();
}

/* ---- All of it at random ---- */

enum { STORM_OBJECTS = 2400, STORM_STEPS = 6000 };

struct storm {
    struct random random;
    /* The oldest version that the cache may have, and whether it may have any. */
    uint8_t oldest[STORM_OBJECTS];
    bool may_be_cached[STORM_OBJECTS];
    /* `oldest` as of the last erase or stop, which no crash can undo. */
    uint8_t durable[STORM_OBJECTS];
};

static bool chance(struct storm *storm, double probability)
{
    return random_unit(&storm->random) < probability;
}

static void check_outcome(struct storm *storm, struct outcome found)
{
    require(found.source == FROM_CACHE || found.source == FROM_PRODUCER);
    if (found.source == FROM_CACHE) {
        require(storm->may_be_cached[found.object]);
        require(found.version >= storm->oldest[found.object]);
        return;
    }
    storm->may_be_cached[found.object] = true;
    storm->oldest[found.object] = found.version;
}

static void ask_at_random(struct storm *storm)
{
    uint32_t object =
        (uint32_t)random_below(&storm->random, chance(storm, 0.5) ? 300 : STORM_OBJECTS);
    if (chance(storm, 0.2) && tiered.versions[object] < UINT8_MAX)
        tiered.versions[object]++;
    tiered.freshness_ms = chance(storm, 0.7) ? 1 : 2000;
    uint8_t selectors = chance(storm, 0.3) ? SELECT_FRESH : 0;
    if (chance(storm, 0.05))
        check_outcome(storm, get_name(name_parent(name_of(object)), SELECT_PREFIX | selectors));
    uint32_t end = chance(storm, 0.03) ? MIN(object + 60, STORM_OBJECTS) : object + 1;
    for (; object < end; object++)
        check_outcome(storm, get_name(name_of(object), selectors));
}

static void erase_at_random(struct storm *storm)
{
    uint32_t object =
        (uint32_t)random_below(&storm->random, chance(storm, 0.5) ? 300 : STORM_OBJECTS);
    bool whole_file = chance(storm, 0.5);
    if (!disk_erase(whole_file ? name_parent(name_of(object)) : name_of(object)))
        return;
    uint32_t first = whole_file ? object - object % FILE_SIZE : object;
    memset(storm->may_be_cached + first, false, whole_file ? FILE_SIZE : 1);
    memcpy(storm->durable, storm->oldest, sizeof storm->durable);
}

static void change_faults(struct storm *storm)
{
    tiered.fake.read_failures = chance(storm, 0.2) ? 0.1 : 0;
    tiered.fake.write_failures = chance(storm, 0.2) ? 0.1 : 0;
    for (int i = 0; i < 3; i++) {
        uint64_t block = random_below(&storm->random, tiered.fake.size / DISK_BLOCK);
        uint64_t within = chance(storm, 0.5) ? 70 : DISK_BLOCK;
        tiered.fake.bytes[block * DISK_BLOCK + random_below(&storm->random, within)] ^= 0x10;
    }
}

static void crash_at_random(struct storm *storm)
{
    tiered.setup.workers = 1 + (uint32_t)random_below(&storm->random, MOST_WORKERS);
    tiered_crash(chance(storm, 0.5) ? CRASH_KILL : CRASH_POWER);
    memcpy(storm->oldest, storm->durable, sizeof storm->oldest);
    if (chance(storm, 0.5))
        settle();
}

static void change_rule(struct storm *storm)
{
    const char *const prefixes[] = {"/a/0", "/a/1", "/a/2", "/a"};
    size_t choice = random_below(&storm->random, COUNT_OF(prefixes));
    bool has_quota = choice < 3 && chance(storm, 0.5);
    if (chance(storm, 0.3))
        remove_rule(prefixes[choice]);
    else
        set_rule(prefixes[choice], chance(storm, 0.5), has_quota ? 300 * KIB : 0);
}

TEST_EACH(nothing_erased_replaced_or_wrong_is_ever_served, 12)
{
    struct storm storm = {.random = {_i}};
    tiered_start((struct tiered_setup){
        .workers = 2, .capacity = (2 + _i % 3) * MIB, .sizes_vary = true, .seed = _i});
    uint64_t hits = 0;
    for (int step = 0; step < STORM_STEPS; step++) {
        ask_at_random(&storm);
        if (chance(&storm, 0.02))
            pass(random_below(&storm.random, SECOND));
        if (chance(&storm, 0.01))
            erase_at_random(&storm);
        if (chance(&storm, 0.005))
            change_faults(&storm);
        if (chance(&storm, 0.002))
            change_rule(&storm);
        if (chance(&storm, 0.005)) {
            hits += engine_counts().disk.hits;
            crash_at_random(&storm);
        }
    }
    ck_assert_uint_gt(hits, STORM_STEPS / 10);
    tiered.fake.read_failures = tiered.fake.write_failures = 0;
    pass(100 * SECOND);
    tiered_restart();
    settle();
    ck_assert_uint_eq(disk_list("/"), disk_count(tiered.disk).entries);
    tiered_end();
}

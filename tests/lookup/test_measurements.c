#include <pthread.h>

#include "lookup/measurements.h"
#include "tests/support/suite.h"

static struct regions regions = {.source = &memory_lazy};
static struct measurements table;

TEST(round_trips_are_smoothed_as_in_rfc_6298)
{
    ck_assert(measurements_init(&table, 16, &regions));
    struct measurement *record = measurements_get(&table, 1, 2, 0);
    measurement_add_rtt(record, 800, 0);
    ck_assert(record->rtt == 800 && record->rtt_variation == 400);
    ck_assert_uint_eq(measurement_add_timeout(record), 1);
    ck_assert_uint_eq(measurement_add_timeout(record), 2);

    measurement_add_rtt(record, 5000, MEASUREMENT_GAP - 1);
    ck_assert(record->rtt == 800 && record->timeouts == 0);
    measurement_add_rtt(record, 1600, MEASUREMENT_GAP);
    ck_assert(record->rtt == 900 && record->rtt_variation == 500);
}

TEST(a_record_is_of_one_prefix_and_face_and_lasts_while_it_is_used)
{
    ck_assert(measurements_init(&table, 64, &regions));
    measurements_get(&table, 1, 2, 0)->own = 7;
    ck_assert(!measurements_find(&table, 1, 3, 0) && !measurements_find(&table, 2, 2, 0));
    uint64_t now = 0;
    for (int i = 0; i < 3; i++) {
        now += MEASUREMENT_LIFETIME - 1;
        ck_assert_uint_eq(measurements_get(&table, 1, 2, now)->own, 7);
    }
    now += MEASUREMENT_LIFETIME;
    ck_assert_ptr_null(measurements_find(&table, 1, 2, now));
    ck_assert_uint_eq(measurements_get(&table, 1, 2, now)->own, 0);
}

TEST(a_full_table_gives_up_the_record_that_was_used_longest_ago)
{
    ck_assert(measurements_init(&table, 0, &regions));
    for (uint32_t face = 1; face <= MEASUREMENT_WAYS; face++)
        measurements_get(&table, 1, face, 0)->own = face;
    for (uint32_t face = 1; face <= MEASUREMENT_WAYS; face++)
        ck_assert(face == 2 || measurements_find(&table, 1, face, SECOND));
    ck_assert_uint_eq(measurements_get(&table, 9, 9, SECOND)->own, 0);
    for (uint32_t face = 1; face <= MEASUREMENT_WAYS; face++)
        ck_assert_int_eq(!measurements_find(&table, 1, face, SECOND), face == 2);
}

enum { TURNS = 200000 };

static void *take_turns(void *taken)
{
    struct measurement *record = measurements_find(&table, 1, 0, 0);
    for (uint64_t now = 0; now < TURNS; now++) {
        *(uint64_t *)taken += measurement_take_turn(record, 1, now);
        measurement_add_timeout(record);
    }
    return NULL;
}

TEST(threads_share_the_turns_and_lose_no_timeout)
{
    ck_assert(measurements_init(&table, 16, &regions));
    const struct measurement *record = measurements_get(&table, 1, 0, 0);
    uint64_t mine = 0, theirs = 0;
    pthread_t other;
    ck_assert_int_eq(pthread_create(&other, NULL, take_turns, &theirs), 0);
    take_turns(&mine);
    ck_assert_int_eq(pthread_join(other, NULL), 0);
    ck_assert_uint_eq(mine + theirs, TURNS);
    ck_assert_uint_eq(record->timeouts, 2UL * TURNS);
}

#include "common/random.h"
#include "lookup/sketch/request_sample.h"
#include "tests/support/suite.h"

/* All of an event follows from its time. */
static struct sample_event event_at(uint64_t time, uint8_t *room)
{
    size_t size = random_mix(time) % (HITTER_NAME_LIMIT + 1);
    memset(room, (int)(time % 251), size);
    return (struct sample_event){
        .time = time, .name = {room, size}, .size = (uint16_t)time, .kind = time % SAMPLE_KINDS};
}

TEST(a_full_sample_keeps_its_latest_events_whole_and_says_from_when)
{
    struct regions regions = {.source = &memory_lazy};
    struct request_sample sample;
    ck_assert(request_sample_init(&sample, &regions));
    uint8_t room[HITTER_NAME_LIMIT];
    uint64_t position = 0, time = 0;
    for (int lap = 0; lap < 5; lap++) {
        uint64_t next = time;
        for (int i = 0; i < (lap % 2 ? 20000 : 100); i++) {
            struct sample_event event = event_at(time++, room);
            request_sample_add(&sample, &event);
        }
        ck_assert_int_eq(sample.complete_from > next, lap % 2);
        struct sample_event event;
        for (next = MAX(next, sample.complete_from);
             request_sample_read(&sample, &position, &event); next++) {
            struct sample_event wanted = event_at(next, room);
            require(event.time == next && event.size == wanted.size && event.kind == wanted.kind);
            require(name_equal(event.name, wanted.name));
        }
        ck_assert_uint_eq(next, time);
    }
    ck_assert_uint_gt(time - sample.complete_from, REQUEST_SAMPLE_SIZE / HITTER_NAME_LIMIT);
    regions_release(&regions);
}

TEST(a_sparser_sample_is_part_of_a_denser_one)
{
    struct random random = {1};
    unsigned dense = 0, sparse = 0;
    for (int i = 0; i < 64000; i++) {
        uint64_t hash = random_next(&random), segment = random_below(&random, 1000);
        dense += is_sampled(hash, segment, 8);
        sparse += is_sampled(hash, segment, 16);
        require(is_sampled(hash, segment, 8) || !is_sampled(hash, segment, 16));
    }
    ck_assert(dense > 7700 && dense < 8300 && sparse > 3800 && sparse < 4200);
}

#include "dataplane/face/duplicates.h"
#include "tests/support/suite.h"

static struct regions regions = {.source = &memory_lazy};
static struct duplicates duplicates;

static bool known(uint32_t face, uint64_t sequence, const char *bytes, uint64_t now)
{
    struct packet frame = {.wire = (uint8_t *)bytes, .size = (uint16_t)strlen(bytes), .face = face};
    return duplicates_note(&duplicates, &frame, sequence, now);
}

TEST(a_duplicate_has_the_same_face_sequence_and_bytes)
{
    ck_assert(duplicates_init(&duplicates, 1024, 1, &regions));
    ck_assert(!known(1, 7, "a", SECOND));
    ck_assert(!known(2, 7, "a", SECOND));
    ck_assert(!known(1, 8, "a", SECOND));
    ck_assert(!known(1, 7, "b", SECOND));
    ck_assert(known(1, 7, "a", SECOND));
    regions_release(&regions);
}

TEST(a_frame_is_remembered_for_ten_seconds_on_any_worker_s_clock)
{
    ck_assert(duplicates_init(&duplicates, 1024, 1, &regions));
    for (uint64_t now = SECOND; now < 200 * SECOND; now += 7 * SECOND) {
        ck_assert(!known(1, now, "a", now));
        ck_assert(known(1, now, "a", now - 100 * MILLISECOND));
        ck_assert(known(1, now, "a", now + 9900 * MILLISECOND));
        ck_assert(!known(1, now, "a", now + 10100 * MILLISECOND));
    }
    regions_release(&regions);
}

TEST(a_forgotten_frame_stays_forgotten)
{
    ck_assert(duplicates_init(&duplicates, 65536, 1, &regions));
    for (uint64_t later = 11; later < 300; later++)
        ck_assert(!known(1, later, "a", SECOND));
    for (uint64_t later = 11; later < 300; later++)
        ck_assert(!known(1, later, "a", SECOND + later * SECOND));
    regions_release(&regions);
}

TEST(a_flood_of_frames_makes_the_router_forget_its_own)
{
    ck_assert(duplicates_init(&duplicates, 8, 1, &regions));
    ck_assert(!known(1, 0, "a", SECOND));
    for (uint64_t i = 0; i < 100; i++)
        ck_assert(!known(2, i, "a", SECOND + i * 20 * MILLISECOND));
    ck_assert(known(1, 0, "a", 4 * SECOND));
    ck_assert(known(2, 99, "a", 4 * SECOND));
    ck_assert(!known(2, 0, "a", 4 * SECOND));
    regions_release(&regions);
}

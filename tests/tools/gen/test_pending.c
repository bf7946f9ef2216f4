#include "common/random.h"
#include "tests/support/suite.h"
#include "tools/gen/pending.h"

enum { CAPACITY = 16, OBJECTS = 40 };

TEST(pending_interests_are_found_and_age_in_order)
{
    struct regions regions = {.source = &memory_lazy};
    struct pending_requests pending;
    struct random random = {1};
    uint64_t sent_at[OBJECTS] = {0};
    ck_assert(pending_init(&pending, CAPACITY, &regions));
    for (uint64_t now = 1; now < 20000; now++) {
        /* They share three buckets. */
        uint64_t pick = random_below(&random, OBJECTS), object = pick << 32 | pick % 3;
        struct sent_interest *found = pending_find(&pending, object);
        require((found ? found->sent_at : 0) == sent_at[pick]);
        sent_at[pick] = found || pending.count == CAPACITY ? 0 : now;
        if (found)
            pending_remove(&pending, found);
        else if (sent_at[pick])
            pending_add(&pending, object, 0, now);

        uint64_t oldest = UINT64_MAX;
        for (size_t i = 0; i < OBJECTS; i++)
            oldest = sent_at[i] ? MIN(oldest, sent_at[i]) : oldest;
        require((pending.count ? pending_oldest(&pending)->sent_at : UINT64_MAX) == oldest);
        require(pending.used <= CAPACITY);
    }
    regions_release(&regions);
}

#include "common/random.h"
#include "tests/support/suite.h"
#include "tools/sim/events.h"

TEST(events_come_by_time_and_then_in_the_order_scheduled)
{
    enum { COUNT = 20000 };
    static struct event all[COUNT];
    static uint64_t times[COUNT];
    struct events events = {0};
    struct random random = {3};
    size_t scheduled = 0, fired = 0;
    for (struct event *last = NULL; fired < COUNT; fired++) {
        for (int more = 1 + (int)random_below(&random, 2); more && scheduled < COUNT;
             more--, scheduled++) {
            times[scheduled] = events.now + random_below(&random, 20);
            require(events_schedule(&events, times[scheduled], &all[scheduled]));
        }
        struct event *event = events_next(&events);
        require(event && times[event - all] == events.now);
        require(!last || times[last - all] < events.now ||
                (times[last - all] == events.now && last < event));
        last = event;
    }
    ck_assert_ptr_null(events_next(&events));
    events_free(&events);
}

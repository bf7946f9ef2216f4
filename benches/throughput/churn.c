#include "benches/throughput/churn.h"

#include "benches/throughput/names.h"
#include "common/clock.h"
#include "dataplane/mgmt/json/operations.h"

/* Even updates remove a route, and the next one puts it back. */
static bool update(struct harness *harness, uint64_t number, struct error *error)
{
    uint8_t room[BENCH_NAME_SIZE];
    char uri[NAME_URI_ROOM], request[512];
    uint32_t route =
        1 + scale_to((uint32_t)random_mix(number / 2), (uint32_t)harness->shape.routes - 1);
    int size = snprintf(request, sizeof request,
                        "{\"version\":%d,\"operation\":\"route.%s\","
                        "\"arguments\":{\"prefix\":\"%.200s\",\"face\":\"producer\"}}",
                        MANAGEMENT_VERSION, number % 2 ? "add" : "remove",
                        name_to_uri(bench_route(room, route), uri));
    json_t *reply =
        operations_answer(&(struct management){.router = harness->router}, request, (size_t)size);
    bool done = json_object_get(reply, "result");
    json_decref(reply);
    return done || fail_system(error, "the router refused %s", request);
}

bool churn_run(struct harness *harness, uint64_t until, uint64_t *updates, struct error *error)
{
    uint64_t start = clock_now(), first = *updates;
    for (uint64_t now = start; now < until;) {
        harness_wait(harness, MIN(now + MILLISECOND, until));
        now = clock_now();
        uint64_t due =
            first + (MIN(now, until) - start) / MICROSECOND * harness->shape.churn / 1000000;
        for (; (*updates < due && clock_now() < until + ROUTER_TICK) || *updates % 2; ++*updates)
            if (!update(harness, *updates, error))
                return false;
    }
    return true;
}

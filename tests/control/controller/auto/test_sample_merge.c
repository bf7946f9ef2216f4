#include <stdlib.h>

#include "control/controller/auto/sample_merge.h"
#include "ndn/name_uri.h"
#include "tests/support/suite.h"

enum { ROUTERS = 3, EVENTS = 70000 };

#define NOW (100 * SECOND)

static struct arena arena;
static struct error error;
static struct sample_event events[ROUTERS][EVENTS];
static struct demand_report reports[ROUTERS];
static struct sample_merger merger;
static uint64_t now = NOW;

static struct name name_of(const char *uri)
{
    struct name name;
    require(name_parse(uri, &name, &arena, &error));
    return name;
}

static void happened(uint32_t router, uint64_t age_ms, const char *uri, enum sample_kind kind)
{
    struct sample_report *sample = &reports[router].sample;
    sample->until = now;
    sample->events = events[router];
    sample->events[sample->count++] = (struct sample_event){.time = age_ms * MILLISECOND,
                                                            .name = name_of(uri),
                                                            .size = kind == SAMPLE_MISS    ? 0
                                                                    : strstr(uri, "small") ? 100
                                                                                           : 1000,
                                                            .kind = kind};
}

static struct merged_sample merge(void)
{
    struct topology *topology = topology_load("line:3", MILLISECOND, &error);
    assert_ok(topology);
    struct network_origin origin = {.prefix = name_of("/o"), .node = 2};
    struct network network = {.topology = topology, .origins = &origin, .origin_count = 1};
    struct merged_demand demand;
    struct merged_sample sample;
    assert_ok(demand_merge(&demand, &network, NULL, reports, &error));
    struct sample_rules rules = {.now = now, .elapsed = 30 * SECOND, .one_in = 1};
    assert_ok(sample_merge(&merger, &demand, reports, &rules, &sample, &error));
    demand_merge_free(&demand);
    topology_free(topology);
    return sample;
}

TEST(requests_come_in_order_with_what_they_cost_and_only_once)
{
    happened(0, 9000, "/o/a/seg=7", SAMPLE_MISS);
    happened(2, 8998, "/o/a/seg=7", SAMPLE_FROM_ORIGIN);
    happened(1, 8997, "/o/a/seg=7", SAMPLE_FROM_PEER);
    happened(0, 8996, "/o/a/seg=7", SAMPLE_FROM_PEER);
    happened(1, 9500, "/o/b", SAMPLE_HIT);
    happened(1, 5000, "/o/no-such-name", SAMPLE_MISS);
    happened(1, 4000, "/elsewhere", SAMPLE_HIT);
    happened(2, 3000, "/o/unasked", SAMPLE_FROM_ORIGIN);
    struct merged_sample sample = merge();
    const struct trial_request *requests = sample.step.requests;
    ck_assert_uint_eq(sample.step.count, 2);
    ck_assert(requests[0].router == 1 && requests[0].is_whole);
    ck_assert(requests[1].segment == 7 && !requests[1].is_whole && requests[1].egress == 2);
    ck_assert_uint_eq(requests[1].time, NOW - 9 * SECOND);
    ck_assert(sample.delivered.requests == 2 && sample.delivered.origin == 1);
    ck_assert(sample.delivered.backbone == 2 && sample.delivered.latency == 4);
    free(sample.step.requests);
    sample = merge();
    ck_assert_uint_eq(sample.step.count, 0);
    free(sample.step.requests);
}

TEST(a_request_counts_in_the_round_in_which_its_data_comes_or_never)
{
    happened(0, 10, "/o/slow", SAMPLE_MISS);
    happened(2, 2, "/o/slow", SAMPLE_FROM_ORIGIN);
    happened(0, 5, "/o/slow/seg=1000000", SAMPLE_MISS);
    struct merged_sample sample = merge();
    ck_assert_uint_eq(sample.step.count, 0);
    free(sample.step.requests);
    now += 30 * SECOND;
    memset(reports, 0, sizeof reports);
    happened(0, 29995, "/o/slow", SAMPLE_FROM_PEER);
    sample = merge();
    ck_assert(sample.step.count == 1 && merger.waiting_count == 0);
    ck_assert(sample.delivered.origin == 1 && sample.delivered.backbone == 1);
    ck_assert_double_eq(sample.delivered.latency, 15);
    free(sample.step.requests);
}

TEST(a_packet_costs_by_its_size)
{
    happened(0, 9000, "/o/small", SAMPLE_HIT);
    happened(0, 8000, "/o/large", SAMPLE_MISS);
    happened(0, 7999, "/o/large", SAMPLE_FROM_ORIGIN);
    struct merged_sample sample = merge();
    ck_assert_double_eq_tol(sample.delivered.origin / sample.delivered.requests, 1000.0 / 1100,
                            1e-9);
    free(sample.step.requests);
}

static void fetch_each_second(uint32_t router, uint64_t seconds)
{
    char uri[32];
    for (; seconds; seconds--) {
        snprintf(uri, sizeof uri, "/o/%u/%lu", router, seconds);
        happened(router, seconds * 1000, uri, SAMPLE_MISS);
        happened(router, seconds * 1000 - 1, uri, SAMPLE_FROM_ORIGIN);
    }
}

TEST(all_samples_are_cut_to_the_time_that_a_full_one_covers)
{
    fetch_each_second(0, 30);
    fetch_each_second(1, 20);
    reports[1].sample.overflowed = true;
    reports[1].sample.complete_for = 20 * SECOND;
    struct merged_sample sample = merge();
    ck_assert(sample.requests > 59 && sample.step.count == 40 && sample.delivered.origin == 40);
    free(sample.step.requests);
}

TEST(an_interest_that_expired_is_not_taken_for_a_long_wait)
{
    fetch_each_second(0, 30);
    happened(0, 8000, "/o/0/5", SAMPLE_MISS);
    happened(0, 29000, "/o/0/6", SAMPLE_MISS);
    struct merged_sample sample = merge();
    ck_assert_double_eq(sample.delivered.latency, 30 + 8);
    free(sample.step.requests);
}

TEST(nothing_counts_as_delivered_while_a_live_routers_sample_is_missing)
{
    fetch_each_second(0, 30);
    reports[2] = (struct demand_report){.stride = 1, .sample.until = 5};
    struct merged_sample sample = merge();
    ck_assert(sample.step.count == 30 && sample.delivered.requests == 0);
    ck_assert_uint_eq(merger.heard_until[2], 0);
    free(sample.step.requests);
}

TEST(a_flood_of_hits_at_one_router_does_not_hide_the_others_requests)
{
    fetch_each_second(0, 30);
    for (int i = 0; i < EVENTS; i++)
        happened(1, 1, "/o/hot", SAMPLE_HIT);
    reports[1].sample.overflowed = true;
    reports[1].sample.complete_for = MILLISECOND;
    struct merged_sample sample = merge();
    ck_assert(sample.step.requests[29].router == 0 && sample.step.requests[30].router == 1);
    ck_assert(sample.step.count <= STEP_REQUEST_LIMIT && sample.delivered.requests == 0);
    free(sample.step.requests);
}

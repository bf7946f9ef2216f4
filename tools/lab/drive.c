#include "tools/lab/drive.h"

#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/json.h"
#include "common/os/interrupt.h"
#include "common/text/progress.h"
#include "tools/lab/driver.h"
#include "tools/lab/processes.h"

/* Events between two looks at the sockets, when the clients are behind their time. */
enum { EVENTS_A_TURN = 256 };

/* The run's clock stands still while the routers are asked. */
static void start_metering(struct driver *driver)
{
    uint64_t before = clock_now();
    driver->metering = true;
    if (!meter_start(&driver->meter, driver->sim.error))
        sim_fail(&driver->sim);
    driver->started += clock_now() - before;
}

static void fire_due_events(struct driver *driver)
{
    struct sim *sim = &driver->sim;
    uint64_t now = clock_now() - driver->started;
    for (int i = 0; i < EVENTS_A_TURN && !sim->stopped && events_due(&sim->events) <= now; i++) {
        struct event *event = events_next(&sim->events);
        driver->most_lag = MAX(driver->most_lag, now - MIN(now, sim->events.now));
        if (event->fire == router_receive)
            stations_send(driver, (struct frame *)event);
        else
            event->fire(sim, event);
        if (sim->counting && !driver->metering)
            start_metering(driver);
    }
    stations_flush(driver);
}

static void await_packets(struct driver *driver)
{
    struct events *events = &driver->sim.events;
    uint64_t now = clock_now() - driver->started, due = MAX(events_due(events), now);
    struct timespec wait = clock_timespec(MIN(due - now, 100 * MILLISECOND));
    if (ppoll(&(struct pollfd){.fd = driver->epoll, .events = POLLIN}, 1, &wait, NULL) <= 0)
        return;
    /* Packets came now, but time may not pass an event that has yet to fire. */
    now = MAX(clock_now() - driver->started, events->now);
    fire_due_events(driver);
    events->now = MAX(events->now, MIN(now, events_due(events)));
    if (!driver->sim.stopped)
        stations_receive(driver);
}

static bool play(struct driver *driver)
{
    struct sim *sim = &driver->sim;
    struct progress progress = progress_start(10 * SECOND);
    driver->started = clock_now();
    while (!sim->stopped && !interrupted()) {
        await_packets(driver);
        fire_due_events(driver);
        if (progress_is_due(&progress, clock_now()))
            progress_bar(&progress,
                         (double)demand_count(sim->demand) / (double)sim->experiment->requests,
                         "%s requests", format_count(demand_count(sim->demand)).text);
    }
    progress_end(&progress);
    if (!sim->stopped)
        return fail_system(sim->error, "interrupted");
    for (uint32_t node = 0; !sim->failed && node < driver->lab->router_count; node++) {
        if (!sim->routers[node].outages && !process_id(driver->lab, node))
            return process_blame(driver->lab, node, sim->error);
        if (!meter_read(&driver->meter, node, sim->error))
            return false;
    }
    return !sim->failed;
}

static json_t *count_of(const json_t *counts, const char *key)
{
    return json_integer(json_integer_value(json_object_get(counts, key)));
}

static json_t *routers_json(const struct driver *driver)
{
    json_t *rows = json_array();
    for (uint32_t node = 0; node < driver->lab->router_count; node++) {
        const struct sim_tally *tally = &driver->sim.routers[node].tally;
        const json_t *counts = driver->meter.counts[node];
        json_array_append_new(
            rows,
            json_pack("{ss sI sI sI so so}", "node", lab_node(driver->lab, node), "requests",
                      (json_int_t)tally->requests, "unanswered", (json_int_t)tally->unanswered,
                      "hits", (json_int_t)tally->hits, "cache_hits", count_of(counts, "cache_hits"),
                      "evictions", count_of(counts, "evictions")));
    }
    return rows;
}

/* Routers count packets, so the footprint is known only where all segments are of one size. */
static json_t *measure(struct driver *driver)
{
    const struct sim *sim = &driver->sim;
    struct sim_tally total = {0};
    uint64_t origin_requests = 0;
    for (uint32_t node = 0; node < driver->lab->router_count; node++) {
        tally_sum(&total, &sim->routers[node].tally);
        origin_requests += sim->routers[node].origin_requests;
    }
    json_t *run = meter_total(&driver->meter);
    json_int_t hops = json_integer_value(json_object_get(run, "data_on_links")) + sim->hops;
    json_object_del(run, "data_on_links");
    double footprint = driver->least_payload == driver->most_payload
                           ? (double)hops * (double)driver->most_payload
                           : NAN;
    const struct {
        const char *key;
        json_t *value;
    } rows[] = {
        {"requests", json_integer((json_int_t)total.requests)},
        {"unanswered", json_integer((json_int_t)total.unanswered)},
        {"wrong", json_integer((json_int_t)driver->wrong)},
        {"hits", json_integer((json_int_t)total.hits)},
        {"hit_ratio", json_real_or_null((double)total.hits / (double)total.requests)},
        {"byte_hit_ratio", json_real_or_null(total.hit_bytes / total.bytes)},
        {"hops", json_integer(hops)},
        {"footprint_reduction", json_real_or_null(1 - footprint / total.direct_footprint)},
        {"mean_latency_ms",
         json_real_or_null(total.latency / (double)(total.requests - total.unanswered) /
                           MILLISECOND)},
        {"p50_latency_ms",
         json_real_or_null(histogram_quantile(&sim->latencies, 0.5) / MILLISECOND)},
        {"p99_latency_ms",
         json_real_or_null(histogram_quantile(&sim->latencies, 0.99) / MILLISECOND)},
        {"origin_requests", json_integer((json_int_t)origin_requests)},
        {"origin_load", json_real_or_null((double)origin_requests / (double)total.segments)},
        {"retransmissions", json_integer((json_int_t)total.retransmissions)},
        {"duration_s", json_real((double)sim->events.now / SECOND)},
        {"most_lag_ms", json_real((double)driver->most_lag / MILLISECOND)},
        {"routers", routers_json(driver)},
    };
    bool whole = true;
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        whole &= json_object_set_new(run, rows[i].key, rows[i].value) == 0;
    if (whole)
        return run;
    json_decref(run);
    return NULL;
}

json_t *drive_run(const struct lab *lab, const struct design *design, struct error *error)
{
    struct driver *driver = allocated(calloc(1, sizeof *driver), error);
    if (!driver)
        return NULL;
    struct sim *sim = &driver->sim;
    sim->experiment = &design->experiment;
    sim->scenario = &design->scenario;
    sim->topology = design->experiment.topology;
    sim->variant = design->variant;
    sim->error = error;
    driver->lab = driver->meter.lab = lab;
    driver->least_payload = UINT64_MAX;
    driver->epoll = epoll_create1(EPOLL_CLOEXEC);
    bool played = sim_prepare(sim) &&
                  (sim->routers = sim_alloc(sim, lab->router_count * sizeof *sim->routers)) &&
                  stations_open(driver) && outages_start(driver) && clients_start(sim) &&
                  play(driver);
    json_t *run = played ? allocated(measure(driver), error) : NULL;
    if (!outages_end(driver, run ? error : &(struct error){0})) {
        json_decref(run);
        run = NULL;
    }
    stations_close(driver);
    close(driver->epoll);
    meter_close(&driver->meter);
    clients_destroy(sim);
    demand_close(sim->demand);
    events_free(&sim->events);
    arena_free(&sim->arena);
    free(driver);
    return run;
}

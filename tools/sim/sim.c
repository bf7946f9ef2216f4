#include <stdlib.h>

#include "tools/sim/state.h"

enum { EVENTS_A_REPORT = 1 << 16 };

void sim_schedule(struct sim *sim, uint64_t time, struct event *event)
{
    if (LIKELY(time < TIME_LIMIT + TIME_LIMIT / 2 && events_schedule(&sim->events, time, event)))
        return;
    if (time >= TIME_LIMIT)
        error_set(sim->error, ERROR_INPUT, "the run would take over 200 years of virtual time");
    else
        error_set(sim->error, ERROR_SYSTEM, "out of memory");
    sim_fail(sim);
}

void *sim_alloc(struct sim *sim, size_t size)
{
    void *memory = allocated(arena_alloc(&sim->arena, size), sim->error);
    if (!memory)
        sim_fail(sim);
    return memory;
}

bool sim_schedule_outages(struct sim *sim, void (*apply)(struct sim *, struct event *))
{
    const struct outage *outages = sim->experiment->outages.items;
    for (size_t i = 0; i < 2 * sim->experiment->outages.count; i++) {
        bool fails = i % 2 == 0;
        uint64_t time = fails ? outages[i / 2].from : outages[i / 2].until;
        struct outage_change *change = time == NEVER ? NULL : sim_alloc(sim, sizeof *change);
        if (!change)
            continue;
        *change = (struct outage_change){{.fire = apply}, &outages[i / 2], fails};
        sim_schedule(sim, time, &change->event);
    }
    return !sim->failed;
}

static uint64_t longest_round_trip(const struct sim *sim)
{
    uint64_t longest = 0;
    for (size_t i = 0; i < (size_t)sim->layout.origin_count * sim->topology->node_count; i++)
        longest = MAX(longest, sim->layout.paths[i].delay);
    return 2 * (longest + sim->scenario->origin_delay);
}

/* A fetch may take a quarter of its Interest's lifetime. Its way to a cache and on to the origin is
 * at most three times the longest way to an origin. */
static uint64_t default_timeout(const struct sim *sim)
{
    const struct cooperation_settings *settings = &sim->scenario->cooperation;
    uint64_t longest = sim->longest_round_trip;
    if (search_policies[strategy_resolve(&sim->variant.strategy, STRATEGY_DEFAULT).search]->fetches)
        longest =
            MAX(longest, MIN(3 * longest + settings->detour_timeout, settings->fetch_timeout));
    return MAX(SECOND, 4 * longest);
}

bool sim_prepare(struct sim *sim)
{
    if (!sim_layout_choose(&sim->layout, sim->experiment, &sim->variant, &sim->arena, sim->error) ||
        !(sim->demand = demand_open(sim->experiment, &sim->variant, &sim->layout, sim->error)))
        return false;
    sim->longest_round_trip = longest_round_trip(sim);
    sim->timeout = sim->scenario->timeout ? sim->scenario->timeout : default_timeout(sim);
    sim->loss = variant_random(&sim->variant, STREAM_LOSS);
    return true;
}

static bool start(struct sim *sim)
{
    return sim_prepare(sim) && controller_check_map(sim) && links_create(sim) &&
           routers_create(sim) && routing_start(sim) && learning_start(sim) && peers_start(sim) &&
           controller_start(sim) && mobile_start(sim) && clients_start(sim);
}

static bool report_progress(struct sim *sim)
{
    return !sim->watcher.progress ||
           sim->watcher.progress(sim->watcher.context, demand_count(sim->demand), sim->error);
}

static bool play(struct sim *sim)
{
    struct event *event;
    for (uint64_t count = 1; !sim->stopped && (event = events_next(&sim->events)); count++) {
        event->fire(sim, event);
        if (UNLIKELY(count % EVENTS_A_REPORT == 0) && !sim->failed && !report_progress(sim))
            return false;
    }
    if (!sim->failed && !sim->counting)
        return fail_input(sim->error, "the warm-up leaves none of the %s requests to count",
                          format_count(demand_count(sim->demand)).text);
    return !sim->failed && report_progress(sim);
}

static struct sim *sim_create(const struct experiment *experiment, size_t index,
                              struct sim_watcher watcher, struct error *error)
{
    struct sim *sim = allocated(calloc(1, sizeof *sim), error);
    if (!sim)
        return NULL;
    sim->experiment = experiment;
    sim->scenario = experiment->scenario;
    sim->topology = experiment->topology;
    sim->variant = experiment_variant(experiment, index);
    sim->watcher = watcher;
    sim->error = error;
    return sim;
}

void sim_destroy(struct sim *sim)
{
    if (!sim)
        return;
    clients_destroy(sim);
    controller_destroy(sim);
    mobile_destroy(sim);
    routers_destroy(sim);
    demand_close(sim->demand);
    events_free(&sim->events);
    arena_free(&sim->arena);
    free(sim);
}

json_t *sim_run(const struct experiment *experiment, size_t index, struct sim_watcher watcher,
                struct error *error)
{
    struct sim *sim = sim_create(experiment, index, watcher, error);
    json_t *run = sim && start(sim) && play(sim) ? allocated(measure_run(sim), error) : NULL;
    sim_destroy(sim);
    return run;
}

struct sim *sim_open(const struct experiment *experiment, struct error *error)
{
    struct sim *sim = sim_create(experiment, 0, (struct sim_watcher){0}, error);
    if (sim && start(sim))
        return sim;
    sim_destroy(sim);
    return NULL;
}

bool sim_resume(struct sim *sim)
{
    return clients_resume(sim) && play(sim);
}

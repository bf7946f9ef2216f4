/* The controller inside a simulation. It reads what the engines counted and gives them policies, as
 * `cairn control` does, but at once and without loss. The routes stay those of routing.c. */
#include <stdlib.h>

#include "common/array.h"
#include "control/controller/auto/auto_select.h"
#include "control/controller/round/compose.h"
#include "tools/sim/scenario/names.h"
#include "tools/sim/state.h"
#include "tools/sim/trial.h"

enum { ROUNDS_A_RUN = 40, ROUND_OF_A_PIPE = 10000 };

struct sim_controller {
    struct network network;
    bool *down;
    struct distances *distances;
    struct decision *decision;
    struct auto_select *selection;    /* NULL for other strategies, and in a trial */
    struct embedder embedder;         /* with no settings where it is not needed */
    uint64_t interval, half_life;     /* TIME_LIMIT until they are known */
    uint64_t next_request, next_time; /* at which a round is due */
    uint64_t rounds, epoch, moved;
    bool failures_changed;
};

/* A face is named after the router that it leads to. */
static const char *face_on(const void *context, uint32_t node, uint32_t link)
{
    const struct topology *topology = context;
    return topology->nodes[topology_far_end(&topology->links[link], node)].id;
}

struct face_search {
    const struct sim *sim;
    uint32_t node;
};

static uint32_t find_face(void *context, const char *name, struct error *error)
{
    const struct face_search *search = context;
    const struct topology *topology = search->sim->topology;
    uint32_t far = dictionary_find(&topology->ids, name);
    const struct sim_link *link =
        &search->sim->links[topology_link_between(topology, search->node, far)];
    return link->ports[link->properties.ends[1] == search->node]->face.id;
}

static bool push_one(struct sim *sim, const struct outlook *outlook, uint32_t node)
{
    const struct sim_controller *controller = sim->controller;
    struct arena arena = {0};
    struct policy policy;
    struct compiled_policy *compiled_policy = NULL;
    if (compose_policy(outlook, controller->decision, node, &policy, &arena, sim->error)) {
        policy.epoch = controller->epoch;
        policy.seed = sim->variant.seed;
        policy.demand_by = sim->scenario->loop.demand_by;
        if (!policy.half_life)
            policy.half_life = controller->half_life;
        compiled_policy = compiled_policy_create(&policy, find_face,
                                                 &(struct face_search){sim, node}, sim->error);
    }
    arena_free(&arena);
    if (!compiled_policy ||
        !tables_set_policy(&sim->routers[node].tables, compiled_policy, sim->error))
        return false;
    router_advance(sim, &sim->routers[node]);
    return router_change_eviction(sim, &sim->routers[node]);
}

static const struct distances *distances_of(const struct sim *sim)
{
    const struct sim_trial *trial = sim->experiment->trial;
    return trial ? trial->network->distances : sim->controller->distances;
}

static bool push(struct sim *sim)
{
    struct sim_controller *controller = sim->controller;
    struct outlook outlook = {
        &controller->network,
        controller->down,
        distances_of(sim),
        .face_on = face_on,
        .context = sim->topology,
        .embedder = controller->embedder.settings ? &controller->embedder : NULL};
    controller->epoch++;
    for (uint32_t node = 0; node < sim->topology->node_count; node++)
        if (!push_one(sim, &outlook, node))
            return false;
    return true;
}

/* All routers of a simulation have the same key. */
static bool read_sample(struct sim *sim, uint32_t node, struct sample_report *report,
                        struct arena *arena)
{
    struct request_sample *sample = engine_sample(sim->routers[node].engine);
    *report = (struct sample_report){.until = sim->controller->rounds + 1,
                                     .overflowed = sample->complete_from,
                                     .complete_for = sim->events.now -
                                                     MIN(sample->complete_from, sim->events.now),
                                     .key_id = 1};
    struct sample_event event;
    for (uint64_t position = 0; request_sample_read(sample, &position, &event);)
        report->count++;
    if (!ARRAY_IN(arena, report->events, report->count, sim->error))
        return false;
    uint64_t position = 0;
    for (struct sample_event *out = report->events; request_sample_read(sample, &position, out);
         out++)
        out->time = sim->events.now - out->time;
    /* The names stay as they are until the routers get their next packets. */
    request_sample_clear(sample);
    return true;
}

static bool read_report(struct sim *sim, uint32_t node, struct demand_report *report,
                        struct arena *arena)
{
    const struct heavy_hitters *table =
        engine_demand(sim->routers[node].engine, sim->events.now, &report->stride);
    struct capacity capacity = sim_layout_store(&sim->layout, sim->experiment, &sim->variant, node);
    report->capacity = capacity.amount, report->in_bytes = capacity.in_bytes;
    report->interests = heavy_hitters_requests(table, table->total);
    report->fixed_eviction = sim->variant.strategy.eviction;
    uint32_t slots = table->total > 0 ? heavy_hitters_slots(table) : 0, used = 0;
    for (uint32_t slot = 0; slot < slots; slot++)
        used += heavy_hitters_at(table, slot) != NULL;
    if (!(report->rows = arena_alloc(arena, used * sizeof *report->rows + 1)))
        return fail_memory(sim->error);
    for (uint32_t slot = 0; slot < slots; slot++) {
        const struct hitter *hitter = heavy_hitters_at(table, slot);
        if (hitter)
            report->rows[report->row_count++] = (struct report_row){
                hitter_name(table, hitter), heavy_hitters_requests(table, hitter->count),
                hitter->segments, hitter->packet_size};
    }
    return read_sample(sim, node, &report->sample, arena);
}

static struct decision *decide_round(struct sim *sim, const struct round *round)
{
    const struct sim_trial *trial = sim->experiment->trial;
    if (sim->controller->selection)
        return auto_select_decide(sim->controller->selection, round, sim->error);
    if (!trial)
        return round_decide(round, sim->error);
    struct merged_demand demand;
    struct decision *decision = NULL;
    if (demand_merge(&demand, round->network, round->distances, round->reports, sim->error))
        decision = candidate_decide(trial->candidate, round, &demand, sim->error);
    demand_merge_free(&demand);
    return decision;
}

static struct decision *decide(struct sim *sim)
{
    struct sim_controller *controller = sim->controller;
    struct arena arena = {0};
    struct demand_report *reports =
        allocated(arena_alloc(&arena, sim->topology->node_count * sizeof *reports), sim->error);
    for (uint32_t node = 0; reports && node < sim->topology->node_count; node++)
        if (!sim->routers[node].outages && !read_report(sim, node, &reports[node], &arena))
            reports = NULL;
    struct round round = {.network = &controller->network,
                          .settings = &sim->scenario->loop,
                          .strategy = sim->variant.strategy,
                          .seed = sim->variant.seed,

                          .down = controller->down,
                          .distances = distances_of(sim),
                          .reports = reports,
                          .in_force = controller->decision,
                          .now = sim->events.now,
                          .interval = controller->interval,
                          .cooperation = sim->scenario->cooperation};
    struct decision *decision = reports ? decide_round(sim, &round) : NULL;
    arena_free(&arena);
    return decision;
}

static bool run_round(struct sim *sim, bool must_push)
{
    struct sim_controller *controller = sim->controller;
    struct decision *decision = decide(sim);
    if (!decision)
        return fail_within(sim->error, "strategy %s", presets[sim->variant.strategy.preset].name);
    controller->rounds++;
    if (!controller->decision || controller->failures_changed ||
        decision_differs(decision, controller->decision, sim->scenario->loop.least_change)) {
        decision_free(controller->decision);
        controller->decision = decision;
        controller->moved += sim->counting ? decision->plan.moved : 0;
        controller->failures_changed = false;
        return push(sim);
    }
    decision_free(decision);
    return !must_push || push(sim);
}

static void schedule_round(struct sim *sim, uint64_t requests)
{
    uint64_t interval = sim->scenario->loop.interval, all = sim->experiment->requests;
    struct sim_controller *controller = sim->controller;
    if (interval)
        controller->next_time = (sim->events.now / interval + 1) * interval;
    else
        controller->next_request = requests + (all ? MAX(all / ROUNDS_A_RUN, 1) : ROUND_OF_A_PIPE);
}

static void set_interval(struct sim *sim, uint64_t interval)
{
    sim->controller->interval = interval;
    sim->controller->half_life = MIN(loop_half_life(&sim->scenario->loop, interval), TIME_LIMIT);
}

void controller_note_request(struct sim *sim, uint64_t requests)
{
    struct sim_controller *controller = sim->controller;
    if (requests < controller->next_request && sim->events.now < controller->next_time)
        return;
    /* Only now is it known how long a part of the run takes. */
    bool first_measured = controller->interval == TIME_LIMIT && sim->events.now;
    if (first_measured)
        set_interval(sim, sim->events.now);
    schedule_round(sim, requests);
    if (!run_round(sim, first_measured && !sim->scenario->loop.half_life))
        sim_fail(sim);
}

static bool see_failures(struct sim *sim)
{
    struct sim_controller *controller = sim->controller;
    free(controller->distances);
    return (controller->distances = distances_create(sim->topology, controller->down, sim->error));
}

void controller_reroute(struct sim *sim, const bool *down)
{
    if (!sim->controller || sim->experiment->trial)
        return;
    memcpy(sim->controller->down, down, sim->topology->link_count);
    sim->controller->failures_changed = true;
    if (!see_failures(sim) || !push(sim))
        sim_fail(sim);
}

static bool create(struct sim *sim)
{
    const struct loop_settings *loop = &sim->scenario->loop;
    uint32_t count = sim->layout.origin_count;
    struct sim_controller *controller = sim->controller = sim_alloc(sim, sizeof *controller);
    struct network_origin *origins = sim_alloc(sim, count * sizeof *origins);
    uint8_t *prefixes = sim_alloc(sim, (size_t)count * ORIGIN_PREFIX_SIZE);
    bool *down = sim_alloc(sim, sim->topology->link_count + 1);
    if (sim->failed)
        return false;
    for (uint32_t i = 0; i < count; i++)
        origins[i] = (struct network_origin){
            origin_prefix(prefixes + i * ORIGIN_PREFIX_SIZE, i), sim->layout.origins[i],
            .delay = sim_origin_delay(sim, &sim->routers[sim->layout.origins[i]])};
    *controller = (struct sim_controller){
        {sim->topology, origins, count, NULL}, down, .next_request = NEVER, .next_time = NEVER};
    set_interval(sim, loop->interval ? loop->interval : TIME_LIMIT);
    if (sim->experiment->trial)
        memcpy(down, sim->experiment->trial->network->down, sim->topology->link_count);
    if (!round_is_auto(&sim->variant.strategy))
        return true;
    controller->selection = allocated(auto_select_create(&sim_trials), sim->error);
    return controller->selection;
}

bool controller_plan_trial(struct sim *sim, uint64_t half_life)
{
    bool changed = half_life != sim->controller->half_life;
    sim->controller->half_life = half_life;
    return run_round(sim, changed);
}

static bool embeds(const struct sim *sim)
{
    return sim->scenario->mobile.calls ||
           embedder_is_needed(&sim->scenario->loop.greedy, &sim->variant.strategy);
}

bool controller_check_map(struct sim *sim)
{
    const struct strategy_choice *strategy = &sim->variant.strategy;
    if (sim->experiment->trial || (!round_needs_demand(strategy) && !embeds(sim)))
        return true;
    if (!distances_check_size(sim->topology->node_count, sim->error))
        return false;
    const struct planner *planner = round_planner(strategy);
    if (!planner)
        return true;
    uint32_t count = sim->layout.origin_count;
    struct problem_origin *origins = sim_alloc(sim, count * sizeof *origins);
    if (!origins)
        return false;
    for (uint32_t i = 0; i < count; i++)
        origins[i].egress = sim->layout.origins[i];
    struct problem problem = {.topology = sim->topology, .origins = origins, .origin_count = count};
    return planner_check_size(planner, &problem, sim->error) ||
           fail_within(sim->error, "strategy %s", planner->name);
}

bool controller_start(struct sim *sim)
{
    if (sim->experiment->trial)
        return !round_planner(&sim->variant.strategy) || create(sim);
    const struct greedy_settings *greedy = &sim->scenario->loop.greedy;
    bool plans = round_needs_demand(&sim->variant.strategy);
    if (!plans && !embeds(sim))
        return true;
    if (!round_check_strategy(&sim->variant.strategy, sim->error) || !create(sim) ||
        !see_failures(sim))
        return false;
    if (embeds(sim))
        sim->controller->embedder = (struct embedder){greedy, .seed = sim->variant.seed};
    if (plans)
        schedule_round(sim, 0);
    return run_round(sim, true);
}

void controller_destroy(struct sim *sim)
{
    if (!sim->controller)
        return;
    decision_free(sim->controller->decision);
    auto_select_destroy(sim->controller->selection);
    embedder_free(&sim->controller->embedder);
    free(sim->controller->distances);
}

json_t *controller_summary(const struct sim *sim)
{
    const struct sim_controller *controller = sim->controller;
    return json_pack(
        "{sI sI sI ss sO ss so}", "rounds", (json_int_t)controller->rounds, "epochs",
        (json_int_t)controller->epoch, "moved", (json_int_t)controller->moved, "reason",
        controller->decision->reason, "details", controller->decision->details, "eviction",
        engine_store(sim->routers[0].engine)->policy->name, "auto",
        controller->selection ? auto_select_status(controller->selection) : json_null());
}

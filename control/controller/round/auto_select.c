#include "control/controller/round/auto_select.h"

#include "common/json.h"

enum { LEAST_REQUESTS = 300, ROUNDS_BETWEEN_TRIALS = 10 };

#define MARGIN 0.02 /* by which another method must be cheaper, to repay a change */

static void half_coordinated(struct method *method, const struct problem *problem)
{
    uint64_t least = UINT64_MAX;
    for (uint32_t router = 0; router < problem->topology->node_count; router++)
        if (problem->capacities[router])
            least = MIN(least, problem->capacities[router]);
    method->settings.coordinated = least == UINT64_MAX ? 0 : least / 2;
}

static void one_copy(struct method *method, const struct problem *problem)
{
    method->settings.stretch = 3600 * SECOND;
}

static void one_copy_protected(struct method *method, const struct problem *problem)
{
    one_copy(method, problem);
    method->protected_share = 0.75;
}

static void on_path(struct method *method, const struct problem *problem)
{
    method->settings.radius = 0;
}

static void anywhere(struct method *method, const struct problem *problem)
{
    method->settings.radius = MAX(problem->distances->diameter, 1);
}

/* The first two are the guesses made before there is any demand. */
enum { FOR_THE_BACKBONE, FOR_THE_ORIGINS };

static const struct {
    const char *label, *preset;
    void (*adjust)(struct method *method, const struct problem *problem);
} candidates[] = {
    [FOR_THE_BACKBONE] = {"lcd", "lcd", NULL},
    [FOR_THE_ORIGINS] = {"cphr with one copy, popular objects placed", "cphr", one_copy_protected},
    {"cphr with one copy", "cphr", one_copy},
    {"cphr", "cphr", NULL},
    {"lce", "lce", NULL},
    {"cachedbit", "cachedbit", NULL},
    {"pcls", "pcls", NULL},
    {"racp", "racp", NULL},
    {"racp with half of each cache", "racp", half_coordinated},
    {"optimal without detours", "optimal", on_path},
    {"optimal", "optimal", anywhere},
};

_Static_assert(COUNT_OF(candidates) <= CANDIDATE_LIMIT, "there is room for the outcomes of all");

static struct method method_of(size_t row, const struct loop_settings *settings,
                               const struct problem *problem)
{
    struct method method = {.strategy = STRATEGY_UNCHOSEN,
                            .planner = planner_named(candidates[row].preset),
                            .settings = settings->planner};
    method.strategy.preset = preset_named(candidates[row].preset);
    method.settings.by_distance = true;
    method.settings.exact_limit = 0;
    method.settings.rounds = 1; /* they only tighten a bound, and the trial is the judge here */
    method.settings.origin_cost = settings->origin_weight;
    if (candidates[row].adjust)
        candidates[row].adjust(&method, problem);
    return method;
}

static double cost_of(const struct auto_select *selection, size_t row,
                      const struct loop_settings *settings)
{
    const struct trial_outcome *outcome = &selection->outcomes[row];
    return selection->refused[row] ? __builtin_inf()
                                   : settings->origin_weight * outcome->origin + outcome->backbone;
}

/* The cheapest, leaving out one row. */
static size_t cheapest_but(const struct auto_select *selection, size_t but,
                           const struct loop_settings *settings)
{
    size_t best = but == 0;
    for (size_t row = 0; row < COUNT_OF(candidates); row++)
        if (row != but && cost_of(selection, row, settings) < cost_of(selection, best, settings))
            best = row;
    return best;
}

/* Hashing sends a request about the network's diameter out of its way, and saves some fetches. */
static size_t guess(const struct problem *problem, const struct loop_settings *settings)
{
    return settings->origin_weight > 2.0 * problem->distances->diameter ? FOR_THE_ORIGINS
                                                                        : FOR_THE_BACKBONE;
}

static bool try_all(struct auto_select *selection, const struct trial *trial,
                    const struct loop_settings *settings, trial_runner_fn *run, struct error *error)
{
    for (size_t row = 0; row < COUNT_OF(candidates); row++) {
        struct method method = method_of(row, settings, &trial->problem);
        method.settings.time_limit = MAX(method.settings.time_limit / COUNT_OF(candidates), 1);
        selection->refused[row] = !run(trial, &method, &selection->outcomes[row], error);
        if (selection->refused[row] && (error->kind != ERROR_INPUT || !method.planner))
            return false;
    }
    size_t rival = cheapest_but(selection, selection->chosen, settings);
    if (cost_of(selection, rival, settings) <
        (1 - MARGIN) * cost_of(selection, selection->chosen, settings))
        selection->chosen = rival;
    selection->tried = true;
    selection->held_back = trial->count - trial->warmup;
    return true;
}

/* After a restart, the method to beat is the one that the routers have. */
static size_t chosen_before(const struct decision *in_force, size_t otherwise)
{
    const json_t *trials = in_force ? json_object_get(in_force->details, "trials") : NULL;
    for (size_t i = 0; i < json_array_size(trials); i++) {
        const json_t *trial = json_array_get(trials, i);
        const char *label = json_text_at(trial, "method");
        for (size_t row = 0; label && row < COUNT_OF(candidates); row++)
            if (json_true_at(trial, "chosen") && strcmp(label, candidates[row].label) == 0)
                return row;
    }
    return otherwise;
}

bool auto_select_choose(struct auto_select *selection, const struct decision *in_force,
                        const struct merged_demand *merged, const bool *down,
                        const struct loop_settings *settings, trial_runner_fn *run,
                        struct method *method, struct error *error)
{
    if (!selection->tried)
        selection->chosen = chosen_before(in_force, guess(&merged->problem, settings));
    bool due =
        ++selection->rounds >= ROUNDS_BETWEEN_TRIALS || merged->requests >= 2 * selection->requests;
    if (due && merged->requests >= LEAST_REQUESTS * merged->sample) {
        struct trial trial;
        bool done = trial_draw(&trial, merged, down, !settings->raw_demand, error) &&
                    (trial.count - trial.warmup < LEAST_REQUESTS / 6 ||
                     try_all(selection, &trial, settings, run, error));
        trial_free(&trial);
        if (!done)
            return false;
        selection->rounds = 0;
        selection->requests = merged->requests;
    }
    *method = method_of(selection->chosen, settings, &merged->problem);
    return true;
}

static json_t *list_outcomes(const struct auto_select *selection,
                             const struct loop_settings *settings)
{
    json_t *rows = json_array();
    for (size_t row = 0; row < COUNT_OF(candidates); row++) {
        const struct trial_outcome *outcome = &selection->outcomes[row];
        if (!selection->refused[row])
            json_array_append_new(
                rows,
                json_pack("{ss sf sf sf sb}", "method", candidates[row].label, "origin_share",
                          outcome->origin, "backbone_hops", outcome->backbone, "cost",
                          cost_of(selection, row, settings), "chosen", row == selection->chosen));
    }
    return rows;
}

bool auto_select_explain(const struct auto_select *selection, const struct loop_settings *settings,
                         struct decision *decision, struct error *error)
{
    size_t chosen = selection->chosen, rival = cheapest_but(selection, chosen, settings);
    if (!selection->tried)
        return decision_explain(decision, error,
                                "auto starts with %s, until there is demand to try others on",
                                candidates[chosen].label);
    bool within_margin = cost_of(selection, rival, settings) < cost_of(selection, chosen, settings);
    return (json_object_set_new(decision->details, "trials", list_outcomes(selection, settings)) ==
                0 ||
            fail_memory(error)) &&
           decision_explain(
               decision, error,
               "auto chose %s: of %s held-back requests it sent %.1f%% to an origin and used %.2f "
               "backbone links each, a cost of %.4g; %s would cost %.4g%s",
               candidates[chosen].label, format_count(selection->held_back).text,
               100 * selection->outcomes[chosen].origin, selection->outcomes[chosen].backbone,
               cost_of(selection, chosen, settings), candidates[rival].label,
               cost_of(selection, rival, settings),
               within_margin ? ", too little less to change" : "");
}

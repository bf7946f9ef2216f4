#include "control/controller/auto/candidates.h"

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

const struct candidate candidates[CANDIDATES] = {
    [FIRST_PLAIN] = {.label = "lce", .preset = "lce"},
    [FIRST_SEARCHING] = {.label = "nbsa", .preset = "nbsa"},
    [FIRST_FOR_DEAR_ORIGINS] = {.label = "cphr with one copy, popular objects placed",
                                .preset = "cphr",
                                .adjust = one_copy_protected},
    {.label = "optimal", .preset = "optimal", .adjust = anywhere},
    {.label = "lcd", .preset = "lcd"},
    {.label = "racp", .preset = "racp"},
    {.label = "nbsc with a copy at the edge", .preset = "nbsc", .admission = "cached-bit-edge"},
    {.label = "pcls", .preset = "pcls"},
    {.label = "cphr", .preset = "cphr"},
    {.label = "nbsc", .preset = "nbsc"},
    {.label = "lcd with neighbour search", .preset = "nbsa", .admission = "copy-down"},
    {.label = "second-hit", .preset = "second-hit"},
    {.label = "cphr with one copy", .preset = "cphr", .adjust = one_copy},
    {.label = "racp with half of each cache", .preset = "racp", .adjust = half_coordinated},
    {.label = "optimal without detours", .preset = "optimal", .adjust = on_path},
    {.label = "cachedbit", .preset = "cachedbit"},
    {.label = "breadcrumbs", .preset = "breadcrumbs"},
    {.label = "cls", .preset = "cls"},
    {.label = "mcd", .preset = "mcd"},
    {.label = "hectic", .preset = "hectic"},
};

size_t candidate_labelled(const char *label)
{
    size_t row = 0;
    while (row < CANDIDATES && strcmp(candidates[row].label, label) != 0)
        row++;
    return row;
}

struct strategy_choice candidate_strategy(const struct candidate *candidate)
{
    struct strategy_choice strategy = STRATEGY_UNCHOSEN;
    strategy.preset = preset_named(candidate->preset);
    for (int row = 0; candidate->admission && admission_policies[row]; row++)
        if (strcmp(admission_policies[row]->name, candidate->admission) == 0)
            strategy.admission = row;
    return strategy;
}

enum family candidate_family(const struct candidate *candidate)
{
    if (planner_named(candidate->preset))
        return FAMILY_PLANNED;
    return presets[preset_named(candidate->preset)].search->needs_digests ? FAMILY_SEARCHING
                                                                          : FAMILY_PLAIN;
}

/* Planners count links. For latency, an origin's link counts as so many links of mean delay. */
static double origin_cost(const struct loop_settings *settings, const struct problem *problem)
{
    if (settings->objective == OBJECTIVE_TRAFFIC)
        return settings->origin_weight;
    double origins = 0, links = 0;
    for (uint32_t i = 0; i < problem->origin_count; i++)
        origins += (double)problem->origins[i].delay / problem->origin_count;
    for (uint32_t i = 0; i < problem->topology->link_count; i++)
        links += (double)problem->topology->links[i].delay / problem->topology->link_count;
    return MIN(MAX(origins / MAX(links, 1), 1e-3), 1e6);
}

struct decision *candidate_decide(const struct candidate *candidate, const struct round *round,
                                  struct merged_demand *demand, struct error *error)
{
    const struct loop_settings *settings = round->settings;
    const struct problem *problem = &demand->problem;
    struct method method = {.strategy = candidate_strategy(candidate),
                            .planner = planner_named(candidate->preset),
                            .settings = settings->planner};
    method.settings.by_distance = true;
    method.settings.exact_limit = 0;
    method.settings.rounds = 1; /* they only tighten a bound, and the trial is the judge here */
    method.settings.origin_cost = origin_cost(settings, problem);
    if (candidate->adjust)
        candidate->adjust(&method, problem);
    return round_decide_by(round, demand, method, error);
}

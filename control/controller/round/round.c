#include "control/controller/round/round.h"

#include "common/json.h"
#include "control/controller/round/hashed_prefixes.h"
#include "control/controller/round/pooling.h"
#include "control/planners/zipf.h"

bool round_is_auto(const struct strategy_choice *strategy)
{
    return strategy->preset == preset_named("auto");
}

const struct planner *round_planner(const struct strategy_choice *strategy)
{
    return strategy->preset < 0 ? NULL : planner_named(presets[strategy->preset].name);
}

bool round_check_strategy(const struct strategy_choice *strategy, struct error *error)
{
    return !round_is_auto(strategy) || (strategy->admission < 0 && strategy->search < 0) ||
           fail_input(error, "auto chooses the admission and the search itself; leave them out");
}

bool round_needs_demand(const struct strategy_choice *strategy)
{
    return round_is_auto(strategy) || round_planner(strategy);
}

static bool describe_demand(struct decision *decision, const struct merged_demand *merged,
                            const struct zipf_fit *fit, struct error *error)
{
    json_t *demand =
        json_pack("{sf si sI so so}", "requests", merged->requests, "objects",
                  merged->problem.object_count, "one_hit_names", (json_int_t)merged->one_hit_names,
                  "zipf", fit->ranks < 2 ? json_null() : json_real(fit->exponent), "catalogue",
                  fit->ranks < 2 ? json_null() : json_integer((json_int_t)fit->catalogue));
    return json_object_set_new(decision->details, "demand", demand) == 0 || fail_memory(error);
}

bool round_explain_trimming(struct decision *decision, struct error *error)
{
    uint64_t objects = json_count_at(decision->details, "trimmed");
    return !objects ||
           decision_explain(
               decision, error,
               "%s; the plan was too large, so its %s least valuable objects are left out",
               decision->reason, format_count(objects).text);
}

static bool describe_trimming(struct decision *decision, const struct merged_demand *merged,
                              struct error *error)
{
    uint64_t objects = (uint64_t)merged->unplanned + decision->trimmed;
    if (objects &&
        json_object_set_new(decision->details, "trimmed", json_integer((json_int_t)objects)) != 0)
        return fail_memory(error);
    return round_explain_trimming(decision, error);
}

struct decision *round_decide_by(const struct round *round, struct merged_demand *merged,
                                 struct method method, struct error *error)
{
    struct zipf_fit fit;
    if (!zipf_estimate(&merged->problem, &fit, error))
        return NULL;
    method.strategy.eviction = round->strategy.eviction; /* whichever preset auto chose */
    method.limits = round->limits;
    if (method.planner &&
        !demand_merge_keep(merged,
                           planner_object_limit(method.planner, &merged->problem, &method.settings),
                           error))
        return NULL;
    struct problem problem = merged->problem;
    if (round->in_force && round->in_force->plan.routers)
        problem.previous = &round->in_force->plan;
    if (method.planner && method.planner->hashes &&
        !hashed_prefixes_choose(round, &method.settings, &problem, &merged->arena, error))
        return NULL;
    if (method.planner && !round->settings->raw_demand &&
        !pooling_apply(&problem, merged->sample, &merged->arena, error))
        return NULL;
    struct decision *decision =
        decision_make(round->network, &problem, &method, round->seed, error);
    if (decision && describe_demand(decision, merged, &fit, error) &&
        describe_trimming(decision, merged, error))
        return decision;
    decision_free(decision);
    return NULL;
}

struct decision *round_decide(const struct round *round, struct error *error)
{
    struct method method = {.strategy = round->strategy,
                            .planner = round_planner(&round->strategy),
                            .settings = round->settings->planner};
    struct merged_demand merged;
    struct decision *decision =
        demand_merge(&merged, round->network, round->distances, round->reports, error)
            ? round_decide_by(round, &merged, method, error)
            : NULL;
    demand_merge_free(&merged);
    return decision;
}

#include "control/controller/round/round.h"

#include "control/controller/round/pooling.h"
#include "control/planners/zipf.h"

static bool is_auto(const struct strategy_choice *strategy)
{
    return strategy->preset == preset_named("auto");
}

const struct planner *round_planner(const struct strategy_choice *strategy)
{
    return strategy->preset < 0 ? NULL : planner_named(presets[strategy->preset].name);
}

bool round_check_strategy(const struct strategy_choice *strategy, struct error *error)
{
    return !is_auto(strategy) || (strategy->admission < 0 && strategy->search < 0) ||
           fail_input(error, "auto chooses the admission and the search itself; leave them out");
}

bool round_needs_demand(const struct strategy_choice *strategy)
{
    return is_auto(strategy) || round_planner(strategy);
}

static bool describe_demand(struct decision *decision, const struct census *census,
                            const struct zipf_fit *fit, struct error *error)
{
    json_t *demand =
        json_pack("{sf si sI so so}", "requests", census->requests, "objects",
                  census->problem.object_count, "one_hit_names", (json_int_t)census->one_hit_names,
                  "zipf", fit->ranks < 2 ? json_null() : json_real(fit->exponent), "catalogue",
                  fit->ranks < 2 ? json_null() : json_integer((json_int_t)fit->catalogue));
    return json_object_set_new(decision->details, "demand", demand) == 0 || fail_memory(error);
}

static bool describe_trimming(struct decision *decision, const struct census *census,
                              struct error *error)
{
    uint64_t objects = (uint64_t)census->unplanned + decision->trimmed;
    if (!objects)
        return true;
    if (json_object_set_new(decision->details, "trimmed", json_integer((json_int_t)objects)) != 0)
        return fail_memory(error);
    return decision_explain(
        decision, error,
        "%s; the plan was too large, so its %s least valuable objects are left out",
        decision->reason, format_count(objects).text);
}

static struct decision *decide(const struct round *round, struct census *census,
                               struct chooser *chooser, struct error *error)
{
    struct method method = {.strategy = round->strategy,
                            .planner = round_planner(&round->strategy),
                            .settings = round->settings->planner};
    if (round->strategy.eviction >= 0)
        census->fixed_eviction = round->strategy.eviction;
    struct zipf_fit fit;
    if (!zipf_estimate(&census->problem, &fit, error) ||
        (is_auto(&round->strategy) &&
         !chooser_choose(chooser, round->in_force, census, round->down, round->settings,
                         round->run_trial, &method, error)))
        return NULL;
    method.strategy.eviction = round->strategy.eviction; /* whichever preset auto chose */
    method.limits = round->limits;
    if (method.planner &&
        !census_keep(census,
                     planner_object_limit(method.planner, &census->problem, &method.settings),
                     error))
        return NULL;
    struct problem problem = census->problem;
    if (round->in_force && round->in_force->plan.routers)
        problem.previous = &round->in_force->plan;
    if (method.planner && !round->settings->raw_demand &&
        !pooling_apply(&problem, census->sample, &census->arena, error))
        return NULL;
    struct decision *decision =
        decision_make(round->network, &problem, &method, round->seed, error);
    if (decision && describe_demand(decision, census, &fit, error) &&
        (!is_auto(&round->strategy) ||
         chooser_explain(chooser, round->settings, decision, error)) &&
        describe_trimming(decision, census, error))
        return decision;
    decision_free(decision);
    return NULL;
}

struct decision *round_decide(const struct round *round, struct chooser *chooser,
                              struct error *error)
{
    struct census census;
    struct decision *decision =
        census_take(&census, round->network, round->distances, round->reports, error)
            ? decide(round, &census, chooser, error)
            : NULL;
    census_free(&census);
    return decision;
}

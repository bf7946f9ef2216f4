#include "tools/sim/scenario/forwarding.h"

#include <stdio.h>

#include "common/log.h"
#include "common/text/text.h"
#include "tools/sim/scenario/experiment.h"

static void write_label(struct forwarding_choice *chosen)
{
    const struct forwarding_strategy *strategy = forwarding_choice_strategy(chosen);
    const struct parameter_values *values = &chosen->choice.parameters;
    snprintf(chosen->label, sizeof chosen->label, "%s", strategy->name);
    for (unsigned place = 0; place < STRATEGY_PARAMETER_LIMIT; place++) {
        size_t used = strlen(chosen->label);
        if (parameter_is_given(values, place))
            snprintf(chosen->label + used, sizeof chosen->label - used, ":%s",
                     parameter_format(strategy->parameters, values, place, '=').text);
    }
}

bool forwarding_choice_parse(const char *text, void *value, struct arena *arena,
                             struct error *error)
{
    char *rest = allocated(arena_copy_text(arena, text), error);
    if (!rest)
        return false;
    long row =
        text_choose(strsep(&rest, ":"), "forwarding strategy", forwarding_name_at, NULL, error);
    if (row < 0)
        return false;
    const struct forwarding_strategy *strategy = forwarding_strategies[row];
    struct forwarding_choice *chosen = memset(value, 0, sizeof *chosen);
    chosen->choice.own = STRATEGY_INHERITED;
    chosen->choice.own.forwarding = (uint8_t)row;
    while (rest)
        if (!parameters_parse(strategy->name, strategy->parameters, strsep(&rest, ":"), '=',
                              &chosen->choice.parameters, error))
            return false;
    write_label(chosen);
    return true;
}

/* Whether the routers that reach the origins have a single path to each. */
static bool is_tree(const struct experiment *experiment)
{
    const struct topology *topology = experiment->topology;
    uint64_t nodes = 0, link_ends = 0;
    for (uint32_t i = 0; i < topology->node_count; i++) {
        if (topology->nodes[i].component == experiment->component) {
            nodes++;
            link_ends += topology->nodes[i].degree;
        }
    }
    return link_ends / 2 < nodes;
}

static void note_unused_search(const struct scenario *scenario,
                               const struct forwarding_strategy *strategy)
{
    struct strategy_choice choice = STRATEGY_UNCHOSEN;
    choice.search = scenario->search;
    for (size_t i = 0; strategy->fans_out && i < scenario->presets.count; i++) {
        choice.preset = ((const int *)scenario->presets.items)[i];
        const struct search_policy *search =
            search_policies[strategy_resolve(&choice, STRATEGY_DEFAULT).search];
        if (search->choose)
            log_note("%s asks no peer's cache first, so the search '%s' of %s has no effect",
                     strategy->name, search->name, presets[choice.preset].name);
    }
}

bool forwarding_choices_check(const struct experiment *experiment, struct error *error)
{
    const struct scenario *scenario = experiment->scenario;
    const struct forwarding_choice *choices = scenario->forwardings.items;
    bool any_is_routed = false;
    for (size_t i = 0; i < scenario->forwardings.count; i++) {
        const struct forwarding_strategy *strategy = forwarding_choice_strategy(&choices[i]);
        note_unused_search(scenario, strategy);
        if (strategy->learns_routes)
            continue;
        any_is_routed = true;
        if (scenario->next_hop_rule == NEXT_HOPS_ALL && !strategy->ranks_by_cost)
            return fail_in_scenario(scenario, "next_hops", 0, error,
                                    "%s ignores costs, so it would send Interests round loops; "
                                    "use 'closer'",
                                    strategy->name);
    }
    if (!any_is_routed && scenario->next_hop_rule != NEXT_HOPS_UNSAID)
        return fail_in_scenario(scenario, "next_hops", 0, error,
                                "has no effect where the routers learn their routes");
    if (any_is_routed && is_tree(experiment))
        log_note("the map has one path to each origin, so --forwarding has no choice of next hop");
    return true;
}

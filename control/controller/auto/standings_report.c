#include "control/controller/auto/standings_report.h"

#include "common/json.h"

static const struct {
    const char *name, *words;
} bases[] = {
    [BASIS_NONE] = {"none", NULL},
    [BASIS_SAMPLE] = {"sample", "on the latest sampled requests"},
    [BASIS_REHEARSAL] = {"rehearsal", "on a repeat of the large objects read so far"},
    [BASIS_COUNTS] = {"counts", "on requests drawn from the routers' counts"},
};

/* Means for each request; null if there were none. */
static json_t *describe_outcome(const struct trial_outcome *outcome,
                                const struct loop_settings *settings)
{
    if (outcome->requests == 0)
        return json_null();
    return json_pack("{sf sf sf sf}", "origin_share", outcome->origin / outcome->requests,
                     "backbone_hops", outcome->backbone / outcome->requests, "latency_ms",
                     outcome->latency / outcome->requests, "cost",
                     trial_cost(outcome, settings) / outcome->requests);
}

static json_t *list_trials(const struct standings *standings, const struct loop_settings *settings)
{
    json_t *rows = json_array();
    for (size_t candidate = 0; candidate < CANDIDATES; candidate++) {
        const struct trial_outcome *recent = &standings->rows[candidate].recent;
        if (recent->requests == 0)
            continue;
        json_t *row = json_merged(json_pack("{ss}", "method", candidates[candidate].label),
                                  describe_outcome(recent, settings));
        rows = json_appended(
            rows, json_merged(row, json_pack("{sf sb}", "expected_cost",
                                             standings_cost(standings, candidate, settings),
                                             "chosen", candidate == standings->chosen)));
    }
    return rows;
}

static bool explain_rival(const struct standings *standings, const struct loop_settings *settings,
                          struct decision *decision, struct error *error)
{
    size_t rival = standings_best_rival(standings, settings);
    if (rival == NO_CANDIDATE)
        return true;
    double cost = standings_cost(standings, rival, settings);
    bool is_cheaper = cost < standings_cost(standings, standings->chosen, settings);
    return decision_explain(decision, error, "%s; %s would cost %.4g%s", decision->reason,
                            candidates[rival].label, cost,
                            is_cheaper ? ", which has not yet repaid a change" : "");
}

bool standings_explain(const struct standings *standings, enum basis basis,
                       const struct loop_settings *settings, struct decision *decision,
                       struct error *error)
{
    const char *label = candidates[standings->chosen].label;
    const struct trial_outcome *recent = &standings->rows[standings->chosen].recent;
    json_t *trials = recent->requests > 0 ? list_trials(standings, settings)
                                          : json_pack("[{ss sb}]", "method", label, "chosen", true);
    bool is_guess = recent->requests == 0 && !standings->changes && standings->fetched == 0;
    if (is_guess)
        json_decref(trials);
    else if (json_object_set_new(decision->details, "trials", trials) != 0)
        return fail_memory(error);
    if (recent->requests == 0)
        return decision_explain(
            decision, error, "auto starts with %s, until there is demand to try others on", label);
    if (!decision_explain(decision, error,
                          "auto chose %s: %s it sent %.1f%% to an origin and used %.2f backbone "
                          "links each, at an expected cost of %.4g%s",
                          label, bases[basis].words, 100 * recent->origin / recent->requests,
                          recent->backbone / recent->requests,
                          standings_cost(standings, standings->chosen, settings),
                          settings->objective == OBJECTIVE_LATENCY ? " ms" : "") ||
        !explain_rival(standings, settings, decision, error))
        return false;
    return standings->left_ratio == 0 ||
           decision_explain(
               decision, error, "%s; it fell back from %s, which cost %.2f times its forecast",
               decision->reason, candidates[standings->left].label, standings->left_ratio);
}

static json_t *describe_plain(const struct standings *standings,
                              const struct loop_settings *settings)
{
    size_t plain = standings_best_plain(standings, settings);
    if (plain == NO_CANDIDATE)
        return json_null();
    return json_pack("{ss sf}", "method", candidates[plain].label, "expected_cost",
                     standings_cost(standings, plain, settings));
}

json_t *standings_status(const struct standings *standings, enum basis basis,
                         const struct loop_settings *settings)
{
    return json_pack("{ss ss ss so so so sI sI so}", "method", candidates[standings->chosen].label,
                     "objective", objective_names[settings->objective], "basis", bases[basis].name,
                     "forecast", describe_outcome(&standings->forecast, settings), "delivered",
                     describe_outcome(&standings->delivered, settings), "best_plain",
                     describe_plain(standings, settings), "changes", (json_int_t)standings->changes,
                     "fallbacks", (json_int_t)standings->fallbacks, "trials",
                     list_trials(standings, settings));
}

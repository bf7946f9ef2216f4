/* Refuses, before any run starts, what compact routing cannot do with a scenario. */
#include "tools/sim/sim.h"

static bool check_moves(const struct experiment *experiment, struct error *error)
{
    const struct scenario *scenario = experiment->scenario;
    const struct mobile_settings *mobile = &scenario->mobile;
    for (size_t i = 0; i < mobile->itinerary.count; i++) {
        uint32_t node;
        if (!experiment_find_client(experiment, ((const char **)mobile->itinerary.items)[i], &node,
                                    error))
            return scenario_blame(scenario, "move_to", i, error);
    }
    if (mobile->link_gap >= mobile->move_every)
        return fail_input(error, "--link-gap, %s, must be less than --move-every",
                          format_duration(mobile->link_gap).text);
    return mobile_most_pending(mobile) <= PENDING_LIMIT ||
           fail_input(error,
                      "the streams could have over the limit of %s Interests out at once; "
                      "lower --mobile or --mobile-rate",
                      format_count(PENDING_LIMIT).text);
}

bool mobile_check(const struct experiment *experiment, struct error *error)
{
    const struct scenario *scenario = experiment->scenario;
    const char *key;
    if (!embedder_check(&scenario->loop.greedy, experiment->topology, &key, error))
        return scenario_blame(scenario, key, 0, error);
    return !scenario->mobile.calls || check_moves(experiment, error);
}

/* The forwarding strategy of a run's routers, as --forwarding gives it. */
#pragma once

#include "strategies/choices.h"

struct experiment;

/* Which neighbours are a router's next hops towards an origin. */
enum next_hop_rule { NEXT_HOPS_UNSAID = -1, NEXT_HOPS_CLOSER, NEXT_HOPS_ALL };

/* Equal choices have equal bytes. */
struct forwarding_choice {
    struct prefix_choice choice;
    char label[248]; /* for the results: as it is parsed, with the parameters in their own order */
};

/* Parses NAME or NAME:PARAMETER=NUMBER:... into a struct forwarding_choice, for a FIELD_PARSED. */
bool forwarding_choice_parse(const char *text, void *value, struct arena *arena,
                             struct error *error);

static inline const struct forwarding_strategy *
forwarding_choice_strategy(const struct forwarding_choice *chosen)
{
    return forwarding_strategies[chosen->choice.own.forwarding];
}

/* Refuses choices that cannot work with the rest of the scenario, and says on stderr which will
 * make no difference. */
bool forwarding_choices_check(const struct experiment *experiment, struct error *error);

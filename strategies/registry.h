/* Every policy and preset, by name. Each table ends with NULL, or with a row without a name. */
#pragma once

#include "common/config/schema.h"
#include "strategies/forwarding/forwarding.h"
#include "strategies/strategy.h"

enum { POLICY_LIMIT = 32 }; /* of each kind */

extern const struct forwarding_strategy *const forwarding_strategies[];
extern const struct admission_policy *const admission_policies[];
extern const struct eviction_policy *const eviction_policies[];
extern const struct search_policy *const search_policies[];

/* A named combination, such as one paper's scheme. */
struct preset {
    const char *name;
    const struct admission_policy *admission;
    const struct search_policy *search;
    const struct eviction_policy *eviction; /* NULL where it names none */
};

extern const struct preset presets[];

/* Each gives the row, or -1. */
int preset_named(const char *name);
int eviction_named(const char *name);

/* For the `name_at` of a FIELD_CHOICE; they ignore `table`. */
name_at_fn forwarding_name_at, admission_name_at, eviction_name_at, search_name_at, preset_name_at;

/* A strategy as a user chose it: rows of the tables, each -1 where nothing was said. */
struct strategy_choice {
    int preset, admission, search, eviction, forwarding;
};

#define STRATEGY_UNCHOSEN ((struct strategy_choice){-1, -1, -1, -1, -1})

/* `base` with the choice's preset laid over it, and the choice's single parts over that. */
struct prefix_strategy strategy_resolve(const struct strategy_choice *choice,
                                        struct prefix_strategy base);

/* The chosen eviction policy, else the preset's, else the default. */
const struct eviction_policy *strategy_eviction(const struct strategy_choice *choice);

/* Best route, keeping everything, searching nowhere: `lce`. */
#define STRATEGY_DEFAULT ((struct prefix_strategy){0})

static inline bool strategy_can_keep(struct prefix_strategy strategy)
{
    const struct admission_policy *admission = admission_policies[strategy.admission];
    return admission->keeps || admission->on_data;
}

static inline bool strategy_needs_digests(struct prefix_strategy strategy)
{
    return search_policies[strategy.search]->needs_digests;
}

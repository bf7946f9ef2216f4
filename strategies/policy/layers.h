/* Decides a router's eviction policy. A store has only one, and three layers can each name a preset
 * or a policy. The last layer's that is named outright wins; without one, the last preset's. */
#pragma once

#include "strategies/registry.h"

enum layer {
    LAYER_CONFIG, /* the configuration's `cache` */
    LAYER_POLICY, /* the controller's policy document */
    LAYER_ROOT,   /* the strategy of the prefix / */
    LAYER_COUNT,
};

struct layers {
    struct strategy_choice at[LAYER_COUNT];
};

/* With one layer given, and nothing chosen in the others. */
struct layers layers_of(enum layer layer, const struct strategy_choice *choice);

/* The row of the last preset, or -1. */
int layers_preset(const struct layers *layers);

const struct eviction_policy *layers_eviction(const struct layers *layers);

/* What the router would keep under a new policy document that names only a preset, whichever that
 * is. NULL where the preset would decide. */
const struct eviction_policy *layers_fixed_eviction(const struct layers *layers);

/* Whether the last preset goes without its own eviction policy. If so, the warning says why. */
bool layers_warn(const struct layers *layers, struct error *warning);

/* The same for the preset of a prefix other than /, which cannot bring one. It also warns of a
 * prefix that chooses nothing. */
bool layers_warn_of_prefix(const struct layers *layers, struct name prefix,
                           const struct strategy_choice *choice, struct error *warning);

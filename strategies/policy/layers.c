#include "strategies/policy/layers.h"

#include "ndn/name_uri.h"

static const struct {
    const char *key, *remedy;
} eviction_keys[] = {
    [LAYER_CONFIG] = {"`cache.eviction`", "remove that key from the router's file"},
    [LAYER_POLICY] = {"the policy's `eviction`", "remove that key"},
    [LAYER_ROOT] = {"the `eviction` of the prefix /", "set that prefix without it"},
};

struct layers layers_of(enum layer layer, const struct strategy_choice *choice)
{
    struct layers layers;
    for (int i = 0; i < LAYER_COUNT; i++)
        layers.at[i] = STRATEGY_UNCHOSEN;
    layers.at[layer] = *choice;
    return layers;
}

int layers_preset(const struct layers *layers)
{
    for (int layer = LAYER_COUNT - 1; layer >= 0; layer--)
        if (layers->at[layer].preset >= 0)
            return layers->at[layer].preset;
    return -1;
}

/* The last layer that names an eviction policy outright, or -1. */
static int naming_layer(const struct layers *layers)
{
    for (int layer = LAYER_COUNT - 1; layer >= 0; layer--)
        if (layers->at[layer].eviction >= 0)
            return layer;
    return -1;
}

const struct eviction_policy *layers_eviction(const struct layers *layers)
{
    struct strategy_choice choice = STRATEGY_UNCHOSEN;
    choice.preset = layers_preset(layers);
    int layer = naming_layer(layers);
    if (layer >= 0)
        choice.eviction = layers->at[layer].eviction;
    return strategy_eviction(&choice);
}

const struct eviction_policy *layers_fixed_eviction(const struct layers *layers)
{
    struct layers own = *layers;
    own.at[LAYER_POLICY] = STRATEGY_UNCHOSEN;
    bool fixed = naming_layer(&own) >= 0 || own.at[LAYER_ROOT].preset >= 0;
    return fixed ? layers_eviction(&own) : NULL;
}

bool layers_warn(const struct layers *layers, struct error *warning)
{
    int row = layers_preset(layers), layer = naming_layer(layers);
    if (row < 0 || layer < 0)
        return false;
    const struct preset *preset = &presets[row];
    const struct eviction_policy *chosen = layers_eviction(layers);
    if (!preset->eviction || preset->eviction == chosen)
        return false;
    error_set(warning, ERROR_INPUT,
              "%s runs with eviction %s, not its own %s, because of %s; to get %s, %s",
              preset->name, chosen->name, preset->eviction->name, eviction_keys[layer].key,
              preset->eviction->name, eviction_keys[layer].remedy);
    return true;
}

/* A preset without its own goes with any policy that the user names, and otherwise expects the
 * default. NULL where it has no wish. */
static const struct eviction_policy *wish_of(const struct layers *layers,
                                             const struct strategy_choice *choice)
{
    if (choice->preset < 0)
        return NULL;
    if (!strategy_can_keep(strategy_resolve(choice, STRATEGY_DEFAULT)))
        return NULL;
    if (!presets[choice->preset].eviction && naming_layer(layers) >= 0)
        return NULL;
    return strategy_eviction(choice);
}

bool layers_warn_of_prefix(const struct layers *layers, struct name prefix,
                           const struct strategy_choice *choice, struct error *warning)
{
    char uri[NAME_URI_ROOM];
    if (memcmp(choice, &STRATEGY_UNCHOSEN, sizeof *choice) == 0) {
        error_set(warning, ERROR_INPUT,
                  "%.200s chooses nothing, so it inherits everything; give it a `strategy` or a "
                  "`forwarding`",
                  name_to_uri(prefix, uri));
        return true;
    }
    const struct eviction_policy *wish = wish_of(layers, choice), *chosen = layers_eviction(layers);
    if (!prefix.size || !wish || wish == chosen)
        return false;
    error_set(warning, ERROR_INPUT,
              "%s under %.200s runs with eviction %s, not %s, because the whole cache has one "
              "eviction policy; to change that, use `cairn policy set / --eviction %s` or "
              "`cache.eviction`",
              presets[choice->preset].name, name_to_uri(prefix, uri), chosen->name, wish->name,
              wish->name);
    return true;
}

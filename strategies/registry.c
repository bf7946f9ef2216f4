#include "strategies/registry.h"

extern const struct forwarding_strategy forward_best_route, forward_multicast, forward_asf,
    forward_random, forward_access, forward_self_learning, forward_round_robin;
extern const struct admission_policy admit_all, admit_none, admit_copy_down, admit_move_down,
    admit_second_hit, admit_cached_bit, admit_cached_bit_edge, admit_breadcrumbs, admit_cls,
    admit_pcls, admit_placed, admit_keyed, admit_bound;
extern const struct eviction_policy evict_tenure, evict_sieve, evict_lru, evict_fifo, evict_lfu,
    evict_s3fifo, evict_lsb, evict_utility;
extern const struct search_policy search_none, search_neighbours, search_trail, search_directory,
    search_keyed;

/* The first row of each table is the default. */
const struct forwarding_strategy *const forwarding_strategies[] = {
    [FORWARD_BEST_ROUTE] = &forward_best_route,
    [FORWARD_MULTICAST] = &forward_multicast,
    &forward_asf,
    &forward_random,
    &forward_access,
    &forward_self_learning,
    &forward_round_robin,
    NULL,
};

const struct admission_policy *const admission_policies[] = {
    &admit_all,
    &admit_none,
    &admit_copy_down,
    &admit_move_down,
    &admit_second_hit,
    &admit_cached_bit,
    &admit_cached_bit_edge,
    &admit_breadcrumbs,
    &admit_cls,
    &admit_pcls,
    &admit_placed,
    &admit_keyed,
    &admit_bound,
    NULL,
};

const struct eviction_policy *const eviction_policies[] = {
    &evict_tenure, &evict_sieve, &evict_lru,     &evict_fifo, &evict_lfu,
    &evict_s3fifo, &evict_lsb,   &evict_utility, NULL,
};

const struct search_policy *const search_policies[] = {
    &search_none, &search_neighbours, &search_trail, &search_directory, &search_keyed, NULL,
};

const struct preset presets[] = {
    {"lce", &admit_all, &search_none, NULL},
    {"none", &admit_none, &search_none, NULL},
    {"lcd", &admit_copy_down, &search_none, NULL},
    {"mcd", &admit_move_down, &search_none, NULL},
    {"second-hit", &admit_second_hit, &search_none, NULL},
    {"cachedbit", &admit_cached_bit, &search_none, NULL},
    {"nbsa", &admit_all, &search_neighbours, NULL},
    {"nbsc", &admit_cached_bit, &search_neighbours, NULL},
    {"hectic", &admit_cached_bit, &search_none, &evict_utility},
    {"breadcrumbs", &admit_breadcrumbs, &search_trail, NULL},
    {"cls", &admit_cls, &search_trail, &evict_lru},
    {"pcls", &admit_pcls, &search_trail, &evict_lfu},
    {"cphr", &admit_placed, &search_directory, NULL},
    {"racp", &admit_placed, &search_directory, NULL},
    {"fin", &admit_placed, &search_directory, NULL},
    {"optimal", &admit_placed, &search_directory, NULL},
    {"prefix-s", &admit_keyed, &search_keyed, NULL},
    {"auto", &admit_placed, &search_directory, NULL},
    {"bound", &admit_bound, &search_none, &evict_lsb},
    {0},
};

_Static_assert(COUNT_OF(admission_policies) <= POLICY_LIMIT &&
                   COUNT_OF(search_policies) <= POLICY_LIMIT,
               "the engine has room for each policy's state");

const char *forwarding_name_at(const void *table, size_t row)
{
    return forwarding_strategies[row] ? forwarding_strategies[row]->name : NULL;
}

const char *admission_name_at(const void *table, size_t row)
{
    return admission_policies[row] ? admission_policies[row]->name : NULL;
}

const char *eviction_name_at(const void *table, size_t row)
{
    return eviction_policies[row] ? eviction_policies[row]->name : NULL;
}

const char *search_name_at(const void *table, size_t row)
{
    return search_policies[row] ? search_policies[row]->name : NULL;
}

const char *preset_name_at(const void *table, size_t row)
{
    return presets[row].name;
}

int preset_named(const char *name)
{
    for (int row = 0; presets[row].name; row++)
        if (strcmp(presets[row].name, name) == 0)
            return row;
    return -1;
}

int eviction_named(const char *name)
{
    for (int row = 0; eviction_policies[row]; row++)
        if (strcmp(eviction_policies[row]->name, name) == 0)
            return row;
    return -1;
}

struct prefix_strategy strategy_resolve(const struct strategy_choice *choice,
                                        struct prefix_strategy base)
{
    if (choice->preset >= 0) {
        const struct preset *preset = &presets[choice->preset];
        for (uint8_t row = 0; admission_policies[row]; row++)
            if (admission_policies[row] == preset->admission)
                base.admission = row;
        for (uint8_t row = 0; search_policies[row]; row++)
            if (search_policies[row] == preset->search)
                base.search = row;
    }
    if (choice->admission >= 0)
        base.admission = (uint8_t)choice->admission;
    if (choice->search >= 0)
        base.search = (uint8_t)choice->search;
    if (choice->forwarding >= 0)
        base.forwarding = (uint8_t)choice->forwarding;
    return base;
}

const struct eviction_policy *strategy_eviction(const struct strategy_choice *choice)
{
    if (choice->eviction >= 0)
        return eviction_policies[choice->eviction];
    if (choice->preset >= 0 && presets[choice->preset].eviction)
        return presets[choice->preset].eviction;
    return eviction_policies[0];
}

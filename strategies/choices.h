/* Strategies by prefix: a name_table whose values are what was chosen for each.
 *
 * A prefix inherits each choice by itself: from the longest prefix that makes it, else from the
 * router. Parameters go with the choice of forwarding. Threads are as for name_table. */
#pragma once

#include "strategies/registry.h"

enum { INHERITED = UINT8_MAX }; /* in place of a row of the registry */

#define STRATEGY_INHERITED \
    ((struct prefix_strategy){.forwarding = INHERITED, .admission = INHERITED, .search = INHERITED})

struct prefix_choice {
    struct prefix_strategy own;
    bool by_application;
    struct parameter_values parameters;
};

/* `parameters` is a list of texts, each NAME=NUMBER. */
bool prefix_choice_parse(const struct strategy_choice *chosen, struct list parameters,
                         struct prefix_choice *choice, struct error *error);

/* Whether it inherits everything. */
bool prefix_choice_is_empty(const struct prefix_choice *choice);
bool prefix_choice_equal(const struct prefix_choice *a, const struct prefix_choice *b);

/* Of a row, or an empty one of NULL. */
struct prefix_choice prefix_choice_of(const struct name_row *row);

/* The size of its row's value, which is short where it has no parameters. */
size_t prefix_choice_size(const struct prefix_choice *choice);

static inline bool choices_put(struct name_table *choices, struct name prefix,
                               const struct prefix_choice *choice, struct error *error)
{
    return name_table_put(choices, prefix, choice, prefix_choice_size(choice), error);
}

/* What applies under a name. */
struct strategy_in_force {
    struct prefix_strategy strategy;
    const struct parameter_values *parameters; /* never NULL; they last as a row does */
};

struct strategy_in_force choices_find(const struct name_table *choices, struct name name,
                                      struct prefix_strategy routers);

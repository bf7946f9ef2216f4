#include "strategies/choices.h"

bool prefix_choice_parse(const struct strategy_choice *chosen, struct list parameters,
                         struct prefix_choice *choice, struct error *error)
{
    *choice = (struct prefix_choice){.own = strategy_resolve(chosen, STRATEGY_INHERITED)};
    if (!parameters.count)
        return true;
    if (chosen->forwarding < 0)
        return fail_input(error, "parameters belong to a forwarding strategy; name it too");
    const struct forwarding_strategy *strategy = forwarding_strategies[chosen->forwarding];
    const char *const *texts = parameters.items;
    for (size_t i = 0; i < parameters.count; i++)
        if (!parameters_parse(strategy->name, strategy->parameters, texts[i], '=',
                              &choice->parameters, error))
            return false;
    return true;
}

bool prefix_choice_is_empty(const struct prefix_choice *choice)
{
    return memcmp(&choice->own, &STRATEGY_INHERITED, sizeof choice->own) == 0;
}

bool prefix_choice_equal(const struct prefix_choice *a, const struct prefix_choice *b)
{
    for (unsigned place = 0; place < STRATEGY_PARAMETER_LIMIT; place++)
        if (parameter_or(&a->parameters, place, 0) != parameter_or(&b->parameters, place, 0))
            return false;
    return memcmp(&a->own, &b->own, sizeof a->own) == 0 && a->by_application == b->by_application &&
           a->parameters.given == b->parameters.given;
}

struct prefix_choice prefix_choice_of(const struct name_row *row)
{
    struct prefix_choice choice = {.own = STRATEGY_INHERITED};
    if (row)
        memcpy(&choice, row->value, row->value_size);
    return choice;
}

size_t prefix_choice_size(const struct prefix_choice *choice)
{
    return choice->parameters.given ? sizeof *choice : offsetof(struct prefix_choice, parameters);
}

static void overlay(void *context, const struct name_row *row)
{
    struct strategy_in_force *found = context;
    struct prefix_strategy own;
    memcpy(&own, row->value, sizeof own);
    if (own.admission != INHERITED)
        found->strategy.admission = own.admission;
    if (own.search != INHERITED)
        found->strategy.search = own.search;
    if (own.forwarding == INHERITED)
        return;
    found->strategy.forwarding = own.forwarding;
    found->parameters = row->value_size == sizeof(struct prefix_choice)
                            ? &((const struct prefix_choice *)row->value)->parameters
                            : &no_parameters;
}

struct strategy_in_force choices_find(const struct name_table *choices, struct name name,
                                      struct prefix_strategy routers)
{
    for (;;) {
        struct strategy_in_force found = {.strategy = routers, .parameters = &no_parameters};
        if (!name_table_count(choices) || name_table_visit(choices, name, overlay, &found))
            return found;
    }
}

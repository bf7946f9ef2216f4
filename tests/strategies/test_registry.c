#include "strategies/registry.h"
#include "tests/support/suite.h"

static name_at_fn *const tables[] = {admission_name_at, eviction_name_at, search_name_at,
                                     preset_name_at};

static int row_of(name_at_fn *name_at, const char *name)
{
    int row = 0;
    while (strcmp(name_at(NULL, row), name) != 0)
        row++;
    return row;
}

TEST_EACH(no_name_is_registered_twice, COUNT_OF(tables))
{
    for (int row = 0; tables[_i](NULL, row); row++)
        ck_assert_int_eq(row_of(tables[_i], tables[_i](NULL, row)), row);
}

TEST(the_default_keeps_everything_under_tenure)
{
    struct prefix_strategy strategy = strategy_resolve(&STRATEGY_UNCHOSEN, STRATEGY_DEFAULT);
    ck_assert_str_eq(admission_policies[strategy.admission]->name, "all");
    ck_assert_str_eq(search_policies[strategy.search]->name, "none");
    ck_assert_str_eq(strategy_eviction(&STRATEGY_UNCHOSEN)->name, "tenure");
}

TEST(every_preset_resolves_to_its_parts)
{
    struct strategy_choice choice = STRATEGY_UNCHOSEN;
    for (choice.preset = 0; presets[choice.preset].name; choice.preset++) {
        struct prefix_strategy strategy = strategy_resolve(&choice, STRATEGY_DEFAULT);
        ck_assert_ptr_eq(admission_policies[strategy.admission], presets[choice.preset].admission);
        ck_assert_ptr_eq(search_policies[strategy.search], presets[choice.preset].search);
    }
}

TEST(single_parts_go_over_the_preset_and_the_rest_is_inherited)
{
    struct strategy_choice choice = STRATEGY_UNCHOSEN;
    choice.preset = row_of(preset_name_at, "lce");
    choice.admission = row_of(admission_name_at, "none");
    choice.eviction = row_of(eviction_name_at, "fifo");
    struct prefix_strategy strategy =
        strategy_resolve(&choice, (struct prefix_strategy){.forwarding = FORWARD_MULTICAST});
    ck_assert_int_eq(strategy.admission, choice.admission);
    ck_assert_int_eq(strategy.forwarding, FORWARD_MULTICAST);
    ck_assert_str_eq(strategy_eviction(&choice)->name, "fifo");
}

/* Leave copy everywhere: every router on the way keeps the Data, as NFD does. */
#include "strategies/strategy.h"

const struct admission_policy admit_all = {
    .name = "all",
    .summary = "keep all requested Data",
    .keeps = true,
};

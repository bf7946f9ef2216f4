/* On-path caching only. */
#include "strategies/strategy.h"

const struct search_policy search_none = {
    .name = "none",
    .summary = "send a miss straight to the FIB",
};

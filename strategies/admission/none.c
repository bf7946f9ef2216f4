/* A plain forwarder: the baseline that caching is measured against. */
#include "strategies/strategy.h"

const struct admission_policy admit_none = {
    .name = "none",
    .summary = "keep nothing",
    .keeps = false,
};

/* Measures one case. DPDK starts only once in a process, so each case gets a child of its own. */
#pragma once

#include "benches/suite/case.h"

/* Fails if the router sent wrong Data, or hits and misses were not what the case is meant to have.
 */
bool bench_measure(const struct bench_case *shape, const struct bench_settings *settings,
                   struct bench_result *result, struct error *error);

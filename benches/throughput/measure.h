/* Measures cases. DPDK starts only once in a process, so each case gets a child of its own. */
#pragma once

#include "benches/throughput/case.h"

/* Fills each row's result, with progress on stderr. Fails if the router sent wrong Data, or hits
 * and misses were not what a case is meant to have. */
bool bench_measure_all(struct bench_row *rows, size_t count, const struct bench_settings *settings,
                       struct error *error);

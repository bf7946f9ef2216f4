/* The baseline: the harness's own port and traffic under a loop that only readdresses frames. */
#pragma once

#include "benches/throughput/harness.h"

/* Frames a second, with a thread on each worker's core. Only while the router's workers do not run.
 */
bool bare_measure(struct harness *harness, uint64_t duration, double *pps, struct error *error);

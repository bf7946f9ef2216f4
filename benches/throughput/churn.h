/* Removes routes that carry traffic and adds them again, as management requests, at a steady rate.
 * Meanwhile their traffic follows /bench. */
#pragma once

#include "benches/throughput/harness.h"

/* Runs on the caller's thread until a time, and adds to *updates. */
bool churn_run(struct harness *harness, uint64_t until, uint64_t *updates, struct error *error);

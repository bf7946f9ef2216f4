/* A saved baseline: the figures of one build, with how and where they were measured. */
#pragma once

#include "benches/regression/trial.h"
#include "benches/regression/verdict.h"

enum { BASELINE_FORMAT_VERSION = 1, GATE_CASES = 3 }; /* hit, miss and zipf */

struct baseline {
    struct gate_trial trial;
    struct bench_case shape; /* but for its traffic */
    struct scores figures[GATE_CASES];
};

/* Replaces the file in one step. */
bool baseline_save(const struct baseline *baseline, const char *path, struct error *error);

/* Says on stderr where the host or compiler has changed since. */
bool baseline_load(struct baseline *baseline, const char *path, struct error *error);

/* Whether a path is a file that is no program. */
bool baseline_is_file(const char *path);

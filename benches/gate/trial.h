/* Runs one case of `cairn bench` in any build, and reads one figure from it. */
#pragma once

#include <limits.h>

#include "benches/suite/case.h"

enum gate_metric {
    METRIC_RATE,         /* Mpps */
    METRIC_INSTRUCTIONS, /* for each packet, counted by Valgrind: the same on every run */
};

extern const char *const gate_metric_names[];

struct trial {
    enum gate_metric metric;
    uint64_t duration; /* of a rate's measurement */
    bool relative;     /* take a rate as a share of the bare loop's, to compare across days */
};

/* The `cairn` that a path names: the program, or a folder that holds it. NULL is this program. */
bool trial_find_program(const char *path, char program[PATH_MAX], struct error *error);

bool trial_run(const struct trial *trial, const char *program, const struct bench_case *shape,
               double *figure, struct error *error);

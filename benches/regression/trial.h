/* Runs one case of `cairn bench` in any builds, and reads one figure from each. */
#pragma once

#include <limits.h>

#include "benches/throughput/case.h"

enum gate_metric {
    METRIC_RATE,         /* Mpps */
    METRIC_INSTRUCTIONS, /* for each packet, counted by Valgrind: the same on every run */
};

extern const char *const gate_metric_names[];

struct gate_trial {
    enum gate_metric metric;
    uint64_t duration; /* of a rate's measurement */
    bool relative;     /* take a rate as a share of the bare loop's, to compare across days */
};

/* The `cairn` that a path names: the program, or a folder that holds it. NULL is this program. */
bool trial_find_program(const char *path, char program[PATH_MAX], struct error *error);

/* Runs one program, or two at once, and fills a figure for each.
 *
 * Two pin their workers to the same cores, so the kernel has them take turns every few
 * milliseconds, and whatever disturbs the machine falls on both alike. Their rates are by processor
 * time. */
bool trial_run(const struct gate_trial *trial, const char *const *programs, size_t count,
               const struct bench_case *shape, double *figures, struct error *error);

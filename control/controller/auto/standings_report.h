/* Puts the standings of `auto` into words and JSON. */
#pragma once

#include "control/controller/auto/standings.h"

/* What the scores rest on. */
enum basis {
    BASIS_NONE,
    BASIS_SAMPLE,    /* the sampled requests, as they came */
    BASIS_REHEARSAL, /* first readings of large objects, repeated */
    BASIS_COUNTS,    /* requests drawn from the routers' counts */
};

/* Sets a decision's reason, and the `trials` of its details. */
bool standings_explain(const struct standings *standings, enum basis basis,
                       const struct loop_settings *settings, struct decision *decision,
                       struct error *error);

/* Returns a new object; NULL when out of memory. */
json_t *standings_status(const struct standings *standings, enum basis basis,
                         const struct loop_settings *settings);

/* Examines a host for a router, and says how to mend what it finds. It changes nothing. */
#pragma once

#include "dataplane/config/config.h"

enum doctor_verdict {
    DOCTOR_OK,
    DOCTOR_ADVICE,  /* the router runs, but slower, less safely or with fewer kinds of port */
    DOCTOR_PROBLEM, /* it would not start */
};

/* A list of {check, verdict, finding, mend}, with a null mend where all is well; NULL when out of
 * memory. `root` is where /sys, /proc and /dev are: "" for this host's. Without a file's
 * configuration (its `origin` is NULL), it looks at what ports on NICs would need. */
json_t *doctor_examine(const struct config *config, const char *root);

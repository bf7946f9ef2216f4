/* Each run of a design, on the lab and in the simulator. */
#pragma once

#include "tools/lab/design.h"

/* A document whose `runs` each have their settings, `lab` and `sim`. The routers are restarted
 * empty before each run, unless `as_is`. After an interrupt it has the runs that were finished. */
json_t *comparison_run(const struct lab *lab, struct design *design, bool as_is,
                       struct error *error);

bool comparison_print(json_t *document, FILE *out, struct error *error);

/* False, with an error, if it was interrupted or any Data was wrong. */
bool comparison_is_sound(json_t *document, struct error *error);

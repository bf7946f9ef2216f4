/* What a lab is made from: a scenario of the simulator, read from the same flags and files. */
#pragma once

#include "tools/lab/lab.h"
#include "tools/sim/scenario/layout.h"

/* Start it as {0}, do not move it, and close it whatever happens. */
struct design {
    struct scenario scenario;
    struct experiment experiment;
    uint64_t workers;
    bool direct; /* links are not shaped, whatever the map says */

    /* Of the run that design_choose last chose. */
    struct variant variant;
    struct sim_layout layout;
    uint64_t interval; /* of the controller, where the scenario gives none; 0 for its default */
    struct arena arena;
};

/* Whether a key of scenarios is for what only the simulator does. */
bool design_lacks(const char *key);

/* Reads the flags, over any scenario file that they name, over the settings of `lab`, which may be
 * NULL. With a lab, the map and its links must be the lab's own. */
bool design_open(struct design *design, struct node *flags, const struct lab *lab,
                 struct arena *arena, struct error *error);
void design_close(struct design *design);

bool design_choose(struct design *design, size_t run, struct error *error);

/* The record of a lab of this design, for lab_create. NULL when out of memory. */
json_t *design_record(const struct design *design);

/* The methods among which `auto` chooses. */
#pragma once

#include "control/controller/round/round.h"

/* Candidates of one family depend on the same things, so a fault that spoils one spoils all. */
enum family {
    FAMILY_PLAIN,     /* needs nothing but the routers */
    FAMILY_SEARCHING, /* needs digests, and so a common key and clocks that agree */
    FAMILY_PLANNED,   /* needs the controller's placements, and fetches */
    FAMILIES,
};

struct candidate {
    const char *label, *preset;
    const char *admission; /* in place of the preset's; may be NULL */
    void (*adjust)(struct method *method, const struct problem *problem); /* may be NULL */
};

/* The first rows are the guesses that are made before there is any demand. While caches have room,
 * nothing is gained by keeping less than all. */
enum { FIRST_PLAIN, FIRST_SEARCHING, FIRST_FOR_DEAR_ORIGINS };
enum { CANDIDATES = 20, NO_CANDIDATE = CANDIDATES };

/* Where there is no room to try them all at once, the earlier rows are tried first. */
extern const struct candidate candidates[CANDIDATES];

/* The row with this label, or NO_CANDIDATE. */
size_t candidate_labelled(const char *label);

enum family candidate_family(const struct candidate *candidate);
struct strategy_choice candidate_strategy(const struct candidate *candidate);

/* As round_decide_by, with a candidate's method. */
struct decision *candidate_decide(const struct candidate *candidate, const struct round *round,
                                  struct merged_demand *demand, struct error *error);

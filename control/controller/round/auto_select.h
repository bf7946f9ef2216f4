/* The strategy `auto`: runs a trial of each candidate on a sample of the requests, and keeps the
 * one that costs least. docs/reference/auto.md explains it. */
#pragma once

#include "control/controller/round/demand_merge.h"
#include "control/controller/round/trial.h"

struct round;

/* The state that is kept from round to round, for one topology and one set of settings. One thread
 * at a time. */
struct auto_select;

/* NULL when out of memory. */
struct auto_select *auto_select_create(const struct trial_simulator *simulator);
void auto_select_destroy(struct auto_select *selection);

/* Takes in a round's reports, and gives the candidate to use. A dry round leaves the scores and
 * the choice as they are, if there are any. */
const struct candidate *auto_select_choose(struct auto_select *selection, const struct round *round,
                                           const struct merged_demand *demand, struct error *error);

/* Adds to a decision why its method was chosen, and the sample and half-life that `auto` wants. */
bool auto_select_complete(const struct auto_select *selection, struct decision *decision,
                          struct error *error);

/* The time, by a router's own clock, up to which its sample is known; 0 if it has sent none. */
uint64_t auto_select_heard_until(const struct auto_select *selection, uint32_t router);

/* The method, its forecast, what the routers delivered and the trials, as a new object. It is JSON
 * null before the first round. */
json_t *auto_select_status(const struct auto_select *selection);

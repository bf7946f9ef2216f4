/* The strategy `auto`: runs a trial of each candidate on a sample of the requests, and keeps the
 * one that costs least. docs/reference/auto.md explains it. */
#pragma once

#include "control/controller/auto/trial.h"

/* The state that is kept from round to round, for one topology and one set of settings. One thread
 * at a time. */
struct auto_select;

/* NULL when out of memory. */
struct auto_select *auto_select_create(const struct trial_simulator *simulator);
void auto_select_destroy(struct auto_select *selection);

/* Call it before the topology of the last round is freed, if an equal one takes its place. */
void auto_select_release_topology(struct auto_select *selection);

/* As round_decide, for `auto`. A dry round changes nothing: it takes the scores as they are, or if
 * there are none, makes trials of its own from the routers' counts. */
struct decision *auto_select_decide(struct auto_select *selection, const struct round *round,
                                    struct error *error);

/* The time, by a router's own clock, up to which its sample is known; 0 if it has sent none. */
uint64_t auto_select_heard_until(const struct auto_select *selection, uint32_t router);

/* The method, its forecast, what the routers delivered and the trials, as a new object. It is JSON
 * null before the first round. */
json_t *auto_select_status(const struct auto_select *selection);

/* Notices the first readings of large objects, such as a data set that a lab starts to use.
 *
 * A first reading misses under every method, so the running trials learn nothing from it. The
 * second would only show which method should have been in force. So `auto` bets that the objects
 * will be read again, and rehearses that. Each lost bet doubles the wait before the next. */
#pragma once

#include "control/controller/auto/sample_history.h"

enum { READINGS = 3 };          /* of the objects, after which the running trials know enough */
enum { EXPECTED_READINGS = 4 }; /* that are still to come, for the bet */

/* A zeroed one has seen nothing. */
struct readings {
    bool are_first;
    uint64_t since;   /* the time of the step in which they began */
    size_t rehearsed; /* their distinct packets at the last rehearsal */
    unsigned lost_bets;
    double waiting; /* requests that must pass before the next bet */
};

/* Follows the history's latest step. If a rehearsal is due, *due gets the steps to rehearse, which
 * it borrows from the history; else it is empty. `slots` is the packets that all caches hold. False
 * when out of memory. */
bool readings_follow(struct readings *readings, const struct sample_history *history, size_t slots,
                     struct sample_history *due);

/* Follows a capture on a router, and writes its pcapng file as it comes. */
#pragma once

#include <stdio.h>

#include "control/client/client.h"

struct capture_totals {
    uint64_t frames, lost, bytes;
};

/* Takes the result of `capture.start`, and goes on until the router ends the capture, `duration`
 * has passed (unless 0), or interrupted(). The file is whole after each piece, and so on any
 * failure but its own. */
bool capture_follow(struct client *client, json_t *started, uint64_t duration, FILE *out,
                    struct capture_totals *totals, struct error *error);

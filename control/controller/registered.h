/* The prefixes that applications have registered at one router, as far as the controller routes
 * them. Private to this folder.
 *
 * A prefix that goes is marked at once, so that its traffic moves to another origin. All else is
 * paced: the router's whole list is *taken* a few times in a row, and then only once a period. So
 * applications that come and go without end cause few epochs. */
#pragma once

#include "control/controller/config.h"

struct registration {
    struct name prefix;
    uint32_t
        turn; /* 0 for the first prefix of an application's face, 1 for its second, and so on */
    uint32_t place; /* breaks ties between turns */
    bool gone;
    bool has_room; /* within the limit of all routers together; see registered_share_out */
};

struct registration_list {
    struct registration *rows;
    uint32_t count;
    struct arena arena;
};

/* A zeroed one is empty. */
struct registered {
    struct registration_list taken;
    struct registration_list reported; /* the last report, while it waits to be taken */
    bool waiting;
    uint64_t paced_until;
    uint64_t
        left_out; /* of the last report: over `per_router`, too long, or overriding an origin */
};

/* Takes in a heartbeat's `registered` and `omitted`; a `result` without them reports none. Sets
 * *changed if `taken` has changed. On failure nothing has. */
bool registered_hear(struct registered *registered, const struct controller_config *config,
                     json_t *result, bool *changed, struct error *error);

/* Takes the last report if it is waiting and due. Returns whether it did. */
bool registered_take(struct registered *registered, uint64_t period, uint64_t now);

/* Drops what a new configuration does not allow, and ends the pacing. */
void registered_follow_config(struct registered *registered,
                              const struct controller_config *config);

/* Sets `has_room` in up to `limit` of the routers' taken rows. The routers take turns, and within
 * the last turn those that had room keep it. */
void registered_share_out(struct registered *by_node, uint32_t node_count, uint64_t limit);

void registered_free(struct registered *registered);

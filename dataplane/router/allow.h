/* Puts the `allow` lists of a configuration in force, at the start and on a reload. For the control
 * thread. */
#pragma once

#include "dataplane/router/router.h"

/* Lists that are made but not yet in force. Free it, whether or not it was applied. */
struct allow_change {
    struct allow_list *lists[ALLOW_PLACES];
    bool given[ALLOW_PLACES];
};

/* Takes a zeroed change. A listener or port that runs, and that `config` no longer has, keeps its
 * list until the restart. */
bool router_prepare_allow(const struct router *router, const struct config *config,
                          struct allow_change *change, struct error *error);

/* Also ends the faces on demand that are no longer allowed, and returns how many. */
uint64_t router_apply_allow(struct router *router, struct allow_change *change);

void allow_change_free(struct allow_change *change);

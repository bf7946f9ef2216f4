/* Puts a policy into a router's tables, in place of the last. For the control thread. */
#pragma once

#include "common/dictionary.h"
#include "dataplane/router/routes.h"
#include "strategies/policy/compiled_policy.h"
#include "strategies/policy/policy.h"

/* What the policy in force has put in the routing table, and the faces that it names. Start it as
 * zeros. */
struct installed_policy {
    struct route_set routes;
    struct dictionary face_names;
    uint64_t face_ids; /* a hash of those faces' ids, in the order of the names */
};

/* Puts a compiled policy, which has no routes, in force. On success the router owns it. It fails
 * only for lack of memory. */
bool router_set_compiled_policy(struct router *router, struct compiled_policy *compiled,
                                struct error *error);

/* Checks that policy_install would accept the policy. It cannot foresee a full table. */
bool policy_install_check(const struct router *router, const struct policy *policy,
                          struct error *error);

/* Returns true, and says why in *warning, if some of the policy's `placed` can have no effect. */
bool policy_warn_of_placed(const struct router *router, const struct policy *policy,
                           struct error *warning);

/* Puts the policy in force, or changes nothing. */
bool policy_install(struct installed_policy *installed, struct router *router,
                    const struct policy *policy, struct error *error);

/* Returns true, once, after a face that the policy names was removed and made again. */
bool policy_install_notice_faces(struct installed_policy *installed, const struct router *router);

/* Frees only this record. The router's tables stay as they are. */
void policy_install_free(struct installed_policy *installed);

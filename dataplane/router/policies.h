/* The controller's policy that a router has in force, and the few before it, each numbered by its
 * epoch. With a `state_dir` they are saved there, and the last is in force again after a restart.
 * For the control thread. Calls that take a policy or a document belong in a long job
 * (long_jobs.h). */
#pragma once

#include "common/os/epoch_files.h"
#include "strategies/policy/change.h"

struct router;
struct policies;

struct policies *router_policies(const struct router *router);

/* Puts the newest usable saved policy in force. One that no longer fits is skipped and logged. */
struct policies *policies_open(struct router *router, struct error *error);
void policies_close(struct policies *policies);

/* Checks that policies_apply would accept a policy. It cannot foresee a full table. */
bool policies_check(struct policies *policies, const struct policy *policy, struct error *error);

/* Puts a policy in force, or changes nothing. Its epoch must be above the present one; 0 takes the
 * next. If it is in force but could not be saved, *saved is false and the log says why. */
bool policies_apply(struct policies *policies, const struct policy *policy, bool *saved,
                    struct error *error);

/* Like policies_apply, for the policy in force with a change made to it. If the change has no
 * edits, the policy only takes the new epoch: it is not read, compiled or written again. */
bool policies_change(struct policies *policies, const struct policy_change *change, bool *saved,
                     struct error *error);

/* Like policies_apply, for the kept policy `epoch`, which gets the next epoch. If `saved` is NULL,
 * the policy keeps its own epoch and is not saved again. */
bool policies_restore(struct policies *policies, uint64_t epoch, bool *saved, struct error *error);

/* Call this periodically. It installs the policy again if a face that it names was recreated. */
void policies_follow_faces(struct policies *policies);

/* Returns the epoch in force, or 0 if there is no policy. */
uint64_t policies_epoch(const struct policies *policies);

/* Returns the policy_checksum of the policy in force, or 0 if there is none. */
uint64_t policies_checksum(const struct policies *policies);

/* Fills in the epochs that are kept, oldest first, and returns how many. */
size_t policies_list(const struct policies *policies, uint64_t epochs[EPOCHS_KEPT]);

/* Returns a kept policy as a new JSON object. If it is not kept, the error lists those that are. */
json_t *policies_document(const struct policies *policies, uint64_t epoch, struct error *error);

/* Why some of `placed` has no effect in the policy in force, or NULL. */
const struct error *policies_warning(const struct policies *policies);

/* The policy that a router has in force, and the few before it. With a `state_dir` they are saved
 * there, and the last is in force again after a restart. For the control thread, where the calls
 * that take a policy or a document belong in a long job (long_jobs.h). */
#pragma once

#include "common/os/epoch_files.h"
#include "strategies/policy/policy.h"

struct router;
struct policies;

struct policies *router_policies(const struct router *router);

/* A saved policy that no longer fits the router is left aside, with a note in the log. */
struct policies *policies_open(struct router *router, struct error *error);
void policies_close(struct policies *policies);

/* Whether policies_apply would take a policy, short of a full table. */
bool policies_check(struct policies *policies, const struct policy *policy, struct error *error);

/* Puts a policy in force, or changes nothing. Its epoch must be above the present one; 0 takes the
 * next. If it is in force but could not be saved, *saved is false and the log says why. */
bool policies_apply(struct policies *policies, const struct policy *policy, bool *saved,
                    struct error *error);

/* The same for a kept policy, under the next epoch; or with `saved` NULL, under its own. */
bool policies_restore(struct policies *policies, uint64_t epoch, bool *saved, struct error *error);

/* Call it now and then: a face that was removed and made again gets its part of the policy back. */
void policies_follow_faces(struct policies *policies);

/* 0 where none is in force. */
uint64_t policies_epoch(const struct policies *policies);

/* Those that are kept, oldest first; returns how many. */
size_t policies_list(const struct policies *policies, uint64_t epochs[EPOCHS_KEPT]);

/* A kept policy as a new object. The error lists those that are. */
json_t *policies_document(const struct policies *policies, uint64_t epoch, struct error *error);

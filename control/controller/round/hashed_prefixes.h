/* Chooses the prefixes that hash routing covers. Each takes a row of partitions at every router,
 * and applications can register hundreds, so those must earn their rows with demand. */
#pragma once

#include "control/controller/round/round.h"

/* The partitions that registered prefixes may take, in all routers' policies together. */
enum { REGISTERED_PARTITION_LIMIT = 2 * 1024 * 1024 };

/* Replaces the problem's origins, which are those of the round's network, by a copy that says which
 * to hash: the file's, and the registered ones with the most requested bytes that are within the
 * limit. Fails if the file's alone are too many for a policy. */
bool hashed_prefixes_choose(const struct round *round, const struct planner_settings *settings,
                            struct problem *problem, struct arena *arena, struct error *error);

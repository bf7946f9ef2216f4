/* One router's part of an embedding, as the section of its policy. */
#pragma once

#include "control/planners/embed/embedding.h"
#include "strategies/policy/greedy_table.h"

/* Fills in the `face` and the `router` of the neighbour that a node's link leads to. One that
 * is left without a face is left out. */
typedef void neighbour_namer_fn(const void *context, uint32_t node, uint32_t link,
                                struct policy_neighbour *neighbour);

/* Leaves the section's `prefix` and `cache_time` as they are. The rest lives in the arena. */
bool embedding_section(const struct embedding *embedding, uint32_t node, neighbour_namer_fn *name,
                       const void *context, struct arena *arena, struct policy_embedding *section,
                       struct error *error);

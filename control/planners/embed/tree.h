/* Spanning trees. Private to this folder. */
#pragma once

#include "control/planners/embed/embedding.h"

/* Fills in `order`, and each node's parent, root, children and depth. */
bool tree_grow(struct embedding *embedding, struct error *error);

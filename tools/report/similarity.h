/* How alike two runs left their caches, by Jaccard's measure: shared names over all names. */
#pragma once

#include <jansson.h>

#include "common/error.h"

/* Compares runs that list their routers' `contents`. A new object: `jaccard`, over pairs of router
 * and name; `jaccard_any_router`, over names wherever they are; and `routers`. Where both sides are
 * empty the measure is null. Runs on different maps are an input error. */
json_t *similarity_of(const json_t *first, const json_t *second, struct error *error);

/* An embedding and its measures as JSON. docs/compact-routing.md lists the fields. */
#pragma once

#include <jansson.h>

#include "control/planners/embed/survey.h"

/* With a row for each router if `routers`, and for each struct name of `located`. NULL when out of
 * memory. */
json_t *embedding_report(const struct embedding *embedding, const struct survey *survey,
                         bool routers, struct list located);

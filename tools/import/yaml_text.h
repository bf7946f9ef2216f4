/* Writes a configuration as YAML. */
#pragma once

#include <stdio.h>

#include "common/json.h"

/* Takes objects, arrays, strings, integers and booleans. Every string is quoted, so that none reads
 * back as another type, and each item of a list is on one line. Returns false if memory runs out or
 * `out` fails. */
bool yaml_text_write(json_t *document, FILE *out);

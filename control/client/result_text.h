/* The members of a management result as text for the terminal. */
#pragma once

#include "common/error.h"
#include "common/json.h"

/* A table of rows. `keys` names each column's member, and like `titles` is separated by '|'. */
bool result_print_rows(json_t *rows, const char *titles, const char *keys, struct error *error);

/* A member as text for the terminal: escaped, numbers with separators, "-" for null. */
struct result_text {
    char text[1024];
};

struct result_text result_text(json_t *object, const char *key);

/* An object's `eviction`, and how far a change of it is. */
struct result_text result_eviction(json_t *object);

/* An object's `prefix`, whole. A name's URI needs no escaping. */
const char *result_prefix(json_t *object);

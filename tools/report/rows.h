/* Prints a JSON array of like objects as rows. The first object's keys are the columns; members
 * that are arrays or objects are left out. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "common/error.h"

/* An aligned table of the columns in `keys`, which NULL ends, or else of all that fit. */
bool rows_print_table(json_t *rows, const char *const *keys, FILE *out, struct error *error);

/* CSV with a header. Null is an empty field, and no text can be run as a formula. */
void rows_print_csv(json_t *rows, FILE *out);

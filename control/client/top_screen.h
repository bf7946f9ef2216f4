/* One screen of `cairn top`. */
#pragma once

#include "control/client/result_text.h"

/* Prints a result of rates_between, with the busiest `faces` faces. */
bool top_print(json_t *rates, size_t faces, FILE *out, struct error *error);

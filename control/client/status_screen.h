/* What `cairn status` shows. */
#pragma once

#include "control/client/result_text.h"

/* Prints the result of the operation `status` on stdout. */
bool status_print(json_t *status, struct error *error);

/* How a program ends. */
#pragma once

#include "common/error.h"

/* What main returns: 0 if the work is `done` and stdout took all of its output. Otherwise this
 * prints the error, and returns its kind. */
int exit_status(bool done, struct error *error);

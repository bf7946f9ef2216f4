/* What the kinds of `cairn plan` share. A kind is a command named "cairn plan KIND". */
#pragma once

#include "cli/command.h"

/* Prints those members of an object that are single values, one a line. */
bool plan_print_figures(json_t *figures, struct error *error);

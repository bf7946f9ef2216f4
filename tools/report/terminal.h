/* A simulation's results as tables for people. CSV and JSON hold more columns. */
#pragma once

#include <stdio.h>

#include "tools/report/results.h"

bool terminal_print(json_t *results, enum row_kind kind, FILE *out, struct error *error);

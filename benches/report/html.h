/* One HTML page that needs no other file: report.html, report.js, Chart.js and the results. */
#pragma once

#include <stdio.h>

#include "benches/report/results.h"

bool html_write(json_t *results, FILE *out, struct error *error);

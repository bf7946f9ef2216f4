/* One HTML page that needs no other file: page.html and page.js, a report's own body and script,
 * Chart.js and the data. */
#pragma once

#include <stdio.h>

#include "control/topology/topology.h"
#include "tools/report/results.h"

/* Releases `data`, which the script finds in the element "results". NULL is out of memory. */
bool html_write_page(const char *body, const char *script, json_t *data, FILE *out,
                     struct error *error);

/* A simulation's page. */
bool html_write(json_t *results, FILE *out, struct error *error);

/* A map as the pages draw it. */
json_t *html_map(const struct topology *topology, struct error *error);

/* A simulation's results, held as JSON from the run to the report.
 *
 * They are an object with `scenario`, `runs`, `summary` and, for drawing, perhaps `map`. A run is a
 * flat object of its settings and metrics, with optional arrays `routers` and `links`. Every call
 * that returns JSON returns a new reference, or NULL when out of memory. */
#pragma once

#include "common/text/units.h"
#include "tools/report/outputs.h"

#define RESULTS_FORMAT "cairn-sim"
enum { RESULTS_VERSION = 1 };

struct result_metric {
    const char *key, *title;
    int decimals;
    bool headline; /* a column of a sweep's table */
};

/* The metrics of a run that are averaged over seeds; it ends with a row without a key. Those that
 * the runs lack are left out. */
extern const struct result_metric metrics[];

/* The keys that tell one point of a sweep from another; NULL ends it. */
extern const char *const point_keys[];

/* From a description with `scenario` and perhaps `map`, and runs by index, null where missing. */
json_t *results_create(json_t *description, json_t *runs);

/* What --json prints: for one run its members at the top, else `summary` and `runs`. */
json_t *results_document(json_t *results);

/* The runs of a file that holds such a document, as an array. */
json_t *results_read_runs(const char *path, struct error *error);

/* Flat rows. By default a sweep gives its summary, and one run itself. */
json_t *results_rows(json_t *results, enum row_kind kind);

/* A metric's value for a table; a dash for none. */
struct label results_format(const json_t *value, int decimals);

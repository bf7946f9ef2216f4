/* Writes metrics in Prometheus's text format, version 0.0.4. Each `name` gets `cairn_` in front of
 * it. Check ferror(out) at the end. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* A field of a status. Its metric is a counter if the name ends in _total, and else a gauge. */
struct metric {
    const char *section; /* NULL at the top */
    const char *key, *name, *help;
};

/* A status's field; NULL if it is absent. */
json_t *metrics_field(json_t *status, const char *section, const char *key);

/* Writes a whole metric without labels, unless the status lacks its field. */
void metrics_write_single(FILE *out, json_t *status, const struct metric *metric);

/* Writes the HELP and TYPE lines, which come once before a metric's samples. */
void metrics_write_family(FILE *out, const char *name, const char *help);

/* Writes a sample up to its value, with one label unless `label` is NULL. */
void metrics_start_sample(FILE *out, const char *name, const char *label, const char *text);
/* Writes a number or a boolean, and ends the line. */
void metrics_end_sample(FILE *out, const json_t *value);

/* Writes `before`, which is '{' or ',', and a label. Any text is escaped; NULL is an empty one. */
void metrics_write_label(FILE *out, char before, const char *label, const char *text);

/* Writes the process's time and memory, under the names that Prometheus's own clients use. */
void metrics_write_process(FILE *out);

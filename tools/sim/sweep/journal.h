/* A sweep's finished runs on disk, from which it resumes and its shards merge.
 *
 * The file is lines of JSON: a description of the sweep, then one line for each run. A line is
 * written whole or, after a crash, cut off at the file's end, where it is ignored. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "common/error.h"

#define JOURNAL_FORMAT "cairn-sim-journal"
enum { JOURNAL_VERSION = 1 };

/* A sweep's description has at least `format`, `version`, `sweep`, which only the same experiment
 * shares, and `run_count`. Its runs are an array by index, with null for those still to do. */
json_t *journal_empty_runs(const json_t *description);

/* Opens or starts the journal of a sweep, locks it, and adds what it holds to `runs`. A file that
 * is anything else is left alone, as an input error. Close it with fclose. */
FILE *journal_open(const char *path, const json_t *description, json_t *runs, struct error *error);

bool journal_add(FILE *journal, const json_t *line, struct error *error);

/* Adds a journal's runs to *runs. Where *description is NULL, it sets both; else it must match. */
bool journal_merge(const char *path, json_t **description, json_t **runs, struct error *error);

/* Reads a table of numbers as spreadsheets save it: any separator, titles above the header, blank
 * rows, comments, and decimal commas. It streams, so the file may be a pipe. */
#pragma once

#include "common/error.h"

enum { SHEET_FIELD_LIMIT = 4096, SHEET_ABSENT = -1 };

struct sheet_row {
    size_t count; /* up to the last field that is not empty; never 0 */
    char **fields;
    char separator;
    size_t line;
};

struct sheet_reader {
    void *context;
    /* Asked of the first lines, until one is the header. A file need not have one. */
    bool (*is_header)(void *context, const struct sheet_row *row);
    bool (*read_header)(void *context, const struct sheet_row *row, struct error *error);
    bool (*read_row)(void *context, const struct sheet_row *row, struct error *error);
};

/* An error of the reader's gets the file and the line in front. */
bool sheet_read(const char *path, const struct sheet_reader *reader, struct error *error);

/* The first field that has one of the titles, which '|' separates; else SHEET_ABSENT. Case does not
 * matter, nor does a remark in brackets after a title. */
int sheet_column(const struct sheet_row *header, const char *titles);

/* A field that must be there. `what` names it in the error. */
char *sheet_text(const struct sheet_row *row, int column, const char *what, struct error *error);

/* The same for one that starts with a number, which is given a decimal point in place of a comma.
 * A negative number is refused, and so is one where a mark could be grouping thousands. */
char *sheet_number(const struct sheet_row *row, int column, const char *what, struct error *error);

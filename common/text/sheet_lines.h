/* The lines of a table that say something: not blank rows, '# ' comments or a spreadsheet's "sep=".
 * The first few are read early, so that a reader can find the layout even of a pipe. */
#pragma once

#include "common/arena.h"
#include "common/text/text_file.h"

enum { SHEET_EARLY_LINES = 16 };
#define SHEET_LINE_LIMIT MIB /* the early lines are held in several copies */

struct sheet_lines {
    const char *path;
    size_t number; /* of the line last given */
    struct early_line {
        char *text;
        size_t number;
    } early[SHEET_EARLY_LINES];
    size_t early_count;
    size_t next; /* the early line to give next; raise it to skip titles and a header */
    struct text_file *file;
    struct arena arena;
};

/* Reads what common/text/text_file.h does. Close it even if this fails. */
bool sheet_lines_open(struct sheet_lines *lines, const char *path, struct error *error);
void sheet_lines_close(struct sheet_lines *lines);

/* A copy of an early line, which may be cut up; NULL when out of memory. */
char *sheet_lines_peek(struct sheet_lines *lines, size_t index);

/* As text_file_next. */
bool sheet_lines_next(struct sheet_lines *lines, char **line, struct error *error);

/* Puts the "file:line" of the line last given in front of an error. Always false. */
static inline bool sheet_lines_blame(const struct sheet_lines *lines, struct error *error)
{
    return fail_within(error, "%s:%zu", lines->path, lines->number);
}

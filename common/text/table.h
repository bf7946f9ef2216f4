/* Aligned tables for the terminal. Cells are text: control characters in them are escaped. */
#pragma once

#include <stdio.h>

#include "common/arena.h"
#include "common/error.h"

enum { TABLE_COLUMN_LIMIT = 24 };

/* A zeroed table is an empty one. */
struct table {
    struct arena arena;
    struct table_cell *first, *last;
    size_t columns, cells;
    size_t width[TABLE_COLUMN_LIMIT];
    bool right[TABLE_COLUMN_LIMIT];
    bool out_of_memory;
};

/* Adds a column; call it for each before any cell. A title that starts with '>' aligns right. */
void table_column(struct table *table, const char *title);

/* Adds a column for each title of a list separated by '|'. */
void table_columns(struct table *table, const char *titles);

/* Adds the next cell, row by row. */
void table_cell(struct table *table, const char *format, ...) PRINTF_LIKE(2);

/* Prints the table and frees it. */
bool table_print(struct table *table, FILE *out, struct error *error);

#include "common/text/table.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "common/text/text.h"

/* One very long cell should not push the columns after it off every row. */
enum { WIDEST_COLUMN = 72 };

struct table_cell {
    struct table_cell *next;
    size_t width;
    char text[];
};

static void add_cell(struct table *table, const char *text)
{
    size_t room = 5;
    for (const char *at = text; *at; at++)
        room += isprint((unsigned char)*at) ? 1 : 4;
    struct table_cell *cell = arena_alloc(&table->arena, sizeof *cell + room);
    if (!cell) {
        table->out_of_memory = true;
        return;
    }
    text_escape(cell->text, room, text);
    for (const char *at = cell->text; *at; at++)
        cell->width += (*at & 0xc0) != 0x80;
    size_t *width = &table->width[table->cells++ % table->columns];
    *width = MAX(*width, MIN(cell->width, WIDEST_COLUMN));
    *(table->last ? &table->last->next : &table->first) = cell;
    table->last = cell;
}

void table_column(struct table *table, const char *title)
{
    if (table->columns == TABLE_COLUMN_LIMIT)
        return;
    table->right[table->columns++] = *title == '>';
    add_cell(table, title + (*title == '>'));
}

void table_columns(struct table *table, const char *titles)
{
    do {
        char title[64];
        size_t size = strcspn(titles, "|");
        snprintf(title, sizeof title, "%.*s", (int)size, titles);
        table_column(table, title);
        titles += size;
    } while (*titles++);
}

void table_cell(struct table *table, const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int size = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (size < 0) {
        table->out_of_memory = true;
        return;
    }
    add_cell(table, text);
    free(text);
}

bool table_print(struct table *table, FILE *out, struct error *error)
{
    bool whole = !table->out_of_memory;
    size_t column = 0;
    int gap = 0; /* spaces owed before the next text, so that no line ends in spaces */
    for (const struct table_cell *cell = table->first; cell && whole; cell = cell->next) {
        int padding = (int)(table->width[column] - MIN(cell->width, table->width[column]));
        gap += table->right[column] ? padding : 0;
        if (*cell->text)
            fprintf(out, "%*s%s", gap, "", cell->text), gap = 0;
        gap += 2 + (table->right[column] ? 0 : padding);
        if (++column == table->columns || !cell->next)
            fputc('\n', out), column = 0, gap = 0;
    }
    arena_free(&table->arena);
    *table = (struct table){0};
    return whole || fail_memory(error);
}

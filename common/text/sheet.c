#include "common/text/sheet.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/text/csv.h"
#include "common/text/sheet_lines.h"
#include "common/text/text.h"

#define DIGITS "0123456789"

struct sheet {
    const struct sheet_reader *reader;
    struct sheet_lines lines;
    struct sheet_row row;
    char *fields[SHEET_FIELD_LIMIT];
};

static bool split(struct sheet *sheet, char *line, struct error *error)
{
    sheet->row.line = sheet->lines.number;
    return csv_split_into(line, sheet->row.separator, sheet->fields, SHEET_FIELD_LIMIT,
                          &sheet->row.count, error);
}

/* Splits a copy of an early line by its own separator. Commas beside another are decimal ones. */
static bool peek(struct sheet *sheet, size_t index)
{
    char *line = sheet_lines_peek(&sheet->lines, index);
    struct error ignored;
    if (!line)
        return false;
    char separator = csv_separator(line), *other = strpbrk(line, ";\t");
    sheet->row.separator =
        (char)(separator == ',' && other && !strchr(line, '"') ? *other : separator);
    return split(sheet, line, &ignored) && sheet->row.count;
}

/* Words with no digit and no second column. */
static bool is_title(struct sheet *sheet, size_t index)
{
    return !strpbrk(sheet->lines.early[index].text, DIGITS) && peek(sheet, index) &&
           (sheet->row.count == 1 || sheet->row.separator == ' ');
}

/* Settles the separator, reads any header, and skips to the first row. */
static bool find_layout(struct sheet *sheet, struct error *error)
{
    const struct sheet_reader *reader = sheet->reader;
    struct sheet_lines *lines = &sheet->lines;
    while (lines->next < lines->early_count)
        if (peek(sheet, lines->next++) && reader->is_header(reader->context, &sheet->row))
            return reader->read_header(reader->context, &sheet->row, error) ||
                   sheet_lines_blame(lines, error);
    for (lines->next = 0; lines->next + 1 < lines->early_count && is_title(sheet, lines->next);)
        lines->next++;
    if (lines->early_count)
        peek(sheet, lines->next);
    return true;
}

static bool read_rows(struct sheet *sheet, struct error *error)
{
    const struct sheet_reader *reader = sheet->reader;
    for (char *line; sheet_lines_next(&sheet->lines, &line, error);) {
        if (!line)
            return true;
        if (!split(sheet, line, error) ||
            (sheet->row.count && !reader->read_row(reader->context, &sheet->row, error)))
            return sheet_lines_blame(&sheet->lines, error);
    }
    return false;
}

bool sheet_read(const char *path, const struct sheet_reader *reader, struct error *error)
{
    struct sheet *sheet = allocated(calloc(1, sizeof *sheet), error);
    if (!sheet)
        return false;
    sheet->reader = reader;
    sheet->row.fields = sheet->fields;
    bool done = sheet_lines_open(&sheet->lines, path, error) && find_layout(sheet, error) &&
                read_rows(sheet, error);
    sheet_lines_close(&sheet->lines);
    free(sheet);
    return done;
}

int sheet_column(const struct sheet_row *header, const char *titles)
{
    for (size_t size; (size = strcspn(titles, "|")); titles += size + (titles[size] == '|')) {
        char title[64], field[64];
        snprintf(title, sizeof title, "%.*s", (int)size, titles);
        for (size_t i = 0; i < header->count; i++) {
            snprintf(field, sizeof field, "%s", header->fields[i]);
            field[strcspn(field, "([")] = '\0';
            if (text_same_key(text_trim(field), title))
                return (int)i;
        }
    }
    return SHEET_ABSENT;
}

char *sheet_text(const struct sheet_row *row, int column, const char *what, struct error *error)
{
    if ((size_t)column < row->count && *row->fields[column])
        return row->fields[column];
    error_set(error, ERROR_INPUT, "the %s, field %d, is missing", what, column + 1);
    return NULL;
}

char *sheet_number(const struct sheet_row *row, int column, const char *what, struct error *error)
{
    char *text = sheet_text(row, column, what, error);
    if (!text)
        return NULL;
    if ((*text == '-' && text[1]) || !strncmp(text, "\xe2\x88\x92", 3)) {
        error_set(error, ERROR_INPUT, "the %s %.100s is negative", what, text);
        return NULL;
    }
    /* Semicolons go with decimal commas, and there a point groups thousands. */
    size_t whole = strspn(text, DIGITS);
    char *mark = text + whole;
    bool doubtful = *mark == ',' || (*mark == '.' && row->separator == ';');
    if (doubtful && whole && whole <= 3 && *text != '0' && strspn(mark + 1, DIGITS) == 3) {
        error_set(error, ERROR_INPUT,
                  "the '%c' in the %s %.100s is ambiguous; write thousands with digits alone, or "
                  "add a fourth decimal",
                  *mark, what, text);
        return NULL;
    }
    if (*mark == ',')
        *mark = '.';
    return text;
}

#include "common/sheet.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/arena.h"
#include "common/csv.h"
#include "common/text.h"
#include "common/text_file.h"

enum { LOOKAHEAD = 16 };

#define DIGITS "0123456789"

struct sheet {
    const char *path;
    const struct sheet_reader *reader;
    struct text_file *file;
    struct arena arena;
    struct sheet_row row;
    char *fields[SHEET_FIELD_LIMIT];

    /* The first lines, read early to find the header. */
    struct line {
        char *text;
        size_t number;
    } ahead[LOOKAHEAD];
    size_t ahead_count;
};

/* Without a blank after its '#', a line may be a row that starts with a spreadsheet's "#N/A". */
static bool is_skipped(const char *line)
{
    line += strspn(line, " \t");
    size_t marks = strspn(line, "#");
    return (marks && (!line[marks] || isblank((unsigned char)line[marks]))) ||
           !strncmp(line, "sep=", 4) || !line[strspn(line, " \t,;|\"")];
}

static bool next_line(struct sheet *sheet, struct line *line, struct error *error)
{
    while (text_file_next(sheet->file, &line->text, error)) {
        line->number = text_file_line_number(sheet->file);
        if (!line->text || !is_skipped(line->text))
            return true;
    }
    return false;
}

static bool read_ahead(struct sheet *sheet, struct error *error)
{
    for (; sheet->ahead_count < LOOKAHEAD; sheet->ahead_count++) {
        struct line *line = &sheet->ahead[sheet->ahead_count];
        if (!next_line(sheet, line, error))
            return false;
        if (!line->text)
            break;
        if (!(line->text = arena_copy_text(&sheet->arena, line->text)))
            return fail_memory(error);
    }
    return true;
}

static bool split(struct sheet *sheet, struct line line, struct error *error)
{
    sheet->row.line = line.number;
    return csv_split_into(line.text, sheet->row.separator, sheet->fields, SHEET_FIELD_LIMIT,
                          &sheet->row.count, error);
}

/* Splits a copy of an early line by its own separator. Commas beside another are decimal ones. */
static bool peek(struct sheet *sheet, size_t index)
{
    struct line line = sheet->ahead[index];
    struct error ignored;
    char separator = csv_separator(line.text), *other = strpbrk(line.text, ";\t");
    sheet->row.separator =
        (char)(separator == ',' && other && !strchr(line.text, '"') ? *other : separator);
    return (line.text = arena_copy_text(&sheet->arena, line.text)) &&
           split(sheet, line, &ignored) && sheet->row.count;
}

/* Words with no digit and no second column. */
static bool is_title(struct sheet *sheet, size_t index)
{
    return !strpbrk(sheet->ahead[index].text, DIGITS) && peek(sheet, index) &&
           (sheet->row.count == 1 || sheet->row.separator == ' ');
}

/* Settles the separator, and reads any header. *first is then the first early line that is a row.
 */
static bool find_layout(struct sheet *sheet, size_t *first, struct error *error)
{
    const struct sheet_reader *reader = sheet->reader;
    for (*first = 0; *first < sheet->ahead_count;)
        if (peek(sheet, (*first)++) && reader->is_header(reader->context, &sheet->row))
            return reader->read_header(reader->context, &sheet->row, error);
    for (*first = 0; *first + 1 < sheet->ahead_count && is_title(sheet, *first);)
        ++*first;
    if (sheet->ahead_count)
        peek(sheet, *first);
    return true;
}

static bool read_row(struct sheet *sheet, struct line line, struct error *error)
{
    return split(sheet, line, error) &&
           (!sheet->row.count ||
            sheet->reader->read_row(sheet->reader->context, &sheet->row, error));
}

static bool read_rows(struct sheet *sheet, struct error *error)
{
    size_t index;
    bool good = find_layout(sheet, &index, error);
    for (; good && index < sheet->ahead_count; index++)
        good = read_row(sheet, sheet->ahead[index], error);
    for (struct line line; good && sheet->ahead_count == LOOKAHEAD;) {
        if (!next_line(sheet, &line, error))
            return false;
        if (!line.text)
            break;
        good = read_row(sheet, line, error);
    }
    return good || fail_within(error, "%s:%zu", sheet->path, sheet->row.line);
}

bool sheet_read(const char *path, const struct sheet_reader *reader, struct error *error)
{
    struct sheet *sheet = allocated(calloc(1, sizeof *sheet), error);
    if (!sheet)
        return false;
    sheet->path = path;
    sheet->reader = reader;
    sheet->row.fields = sheet->fields;
    bool done = (sheet->file = text_file_open(path, error)) && read_ahead(sheet, error) &&
                read_rows(sheet, error);
    text_file_close(sheet->file);
    arena_free(&sheet->arena);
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

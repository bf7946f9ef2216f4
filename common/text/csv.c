#include "common/text/csv.h"

#include <string.h>

#include "common/text/text.h"

char csv_separator(const char *line)
{
    static const char candidates[] = " ,;\t|";
    size_t seen[sizeof candidates] = {0}, best = 0;
    for (bool quoted = false; *line; line++) {
        quoted ^= *line == '"';
        const char *found = quoted ? NULL : strchr(candidates + 1, *line);
        if (found && ++seen[found - candidates] > seen[best])
            best = (size_t)(found - candidates);
    }
    return candidates[best];
}

/* The bytes of the blank at `at`, if any; spreadsheets pad with no-break spaces too. */
static size_t blank_size(const char *at, char separator)
{
    if (*at == ' ' || (*at == '\t' && separator != '\t'))
        return 1;
    return at[0] == '\xc2' && at[1] == '\xa0' ? 2 : 0;
}

static char *skip_blanks(char *at, char separator)
{
    for (size_t size; (size = blank_size(at, separator));)
        at += size;
    return at;
}

/* Both readers set *end to where the field's text ends, and return where the field does. */
static char *read_plain(char *at, char separator, char **end)
{
    for (*end = at; *at && *at != separator;) {
        size_t blank = blank_size(at, separator);
        if (blank && separator == ' ')
            break;
        at += blank ? blank : 1;
        if (!blank)
            *end = at;
    }
    return at;
}

static char *read_quoted(char *at, char separator, char **end)
{
    char *out = at++;
    for (; *at != '"' || at[1] == '"'; at += 1 + (*at == '"')) {
        if (!*at)
            return NULL;
        *out++ = *at;
    }
    *end = out;
    char *next = skip_blanks(++at, separator);
    if (separator == ' ' && next > at)
        return at;
    return !*next || *next == separator ? next : NULL;
}

bool csv_split_into(char *line, char separator, char **fields, size_t limit, size_t *count,
                    struct error *error)
{
    *count = 0;
    for (size_t index = 0;; index++) {
        char *start = skip_blanks(line, separator), *end;
        line = (*start == '"' ? read_quoted : read_plain)(start, separator, &end);
        if (!line)
            return fail_input(error, "field %zu has a stray or unclosed quote", index + 1);
        bool last = !*line;
        line += MAX(blank_size(line, separator), 1);
        *end = '\0';
        if (index < limit)
            fields[index] = start;
        else if (*start)
            return fail_input(error, "more than %zu fields", limit);
        if (*start)
            *count = index + 1;
        if (last)
            return true;
    }
}

bool csv_split(char *line, char separator, struct csv_row *row, struct error *error)
{
    return csv_split_into(line, separator, row->fields, CSV_FIELD_LIMIT, &row->count, error);
}

void csv_write_text(FILE *out, const char *text)
{
    char first = text[strspn(text, " ")];
    bool formula = first && strchr("=+-@", first);
    bool quoted = formula || strpbrk(text, ",;\"");
    if (quoted)
        fputs(formula ? "\"'" : "\"", out);
    for (char piece[TEXT_PIECE_ROOM]; *text;) {
        text = text_escape_next(text, piece);
        fputs(*piece == '"' ? "\"\"" : piece, out);
    }
    if (quoted)
        fputc('"', out);
}

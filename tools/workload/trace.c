#include "tools/workload/trace.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/text/csv.h"
#include "common/text/sheet_lines.h"
#include "common/text/text.h"
#include "common/text/units.h"

enum column { TIME, NODE, NAME, SIZE, COLUMN_COUNT };
enum { ABSENT = -1 };

/* A column's own title, then others that are taken for it where that one is missing. */
static const char *const titles[COLUMN_COUNT][5] = {
    {"time", "timestamp"},
    {"node", "router", "client"},
    {"name", "object", "id", "obj_id", "key"},
    {"size", "bytes", "obj_size"},
};

struct trace {
    struct sheet_lines lines;
    char separator;
    int at[COLUMN_COUNT];
    size_t width;
    bool started;
    long double first_time, last_time; /* seconds; a double would blur epoch times */
};

bool trace_blame(const struct trace *trace, struct error *error)
{
    return sheet_lines_blame(&trace->lines, error);
}

/* Splits a copy of an early line by its own separator. A broken one has no fields here, and is
 * reported when its turn comes. */
static void peek(struct trace *trace, size_t index, struct csv_row *row)
{
    char *copy = sheet_lines_peek(&trace->lines, index);
    struct error ignored;
    trace->separator = csv_separator(trace->lines.early[index].text);
    if (!copy || !csv_split(copy, trace->separator, row, &ignored))
        row->count = 0;
}

static int find_column(const struct csv_row *row, enum column column, size_t from)
{
    for (size_t title = 0; title < COUNT_OF(titles[0]) && titles[column][title]; title++)
        for (size_t i = from; i < row->count; i++)
            if (text_same_key(row->fields[i], titles[column][title]))
                return (int)i;
    return ABSENT;
}

/* One known word does not make a header of a title, or of a request whose name is "id". */
static bool is_header(const struct csv_row *row, size_t index)
{
    int known = 0;
    for (int column = 0; column < COLUMN_COUNT; column++)
        known += find_column(row, column, 0) != ABSENT;
    return known >= 2 || (known && row->count == 1 && index == 0);
}

static bool use_header(struct trace *trace, const struct csv_row *row, struct error *error)
{
    trace->width = row->count;
    for (int column = 0; column < COLUMN_COUNT; column++) {
        int at = trace->at[column] = find_column(row, column, 0);
        int again = at == ABSENT ? ABSENT : find_column(row, column, (size_t)at + 1);
        if (again != ABSENT && text_same_key(row->fields[at], row->fields[again]))
            return fail_input(error, "two columns are called '%s'", row->fields[at]);
    }
    if (trace->at[NAME] == ABSENT)
        return fail_input(error, "the header has no 'name' column; expected time,node,name[,size]");
    /* A misspelt title would otherwise drop its column without a word. */
    for (int i = 0; i < (int)row->count; i++) {
        bool used = !*row->fields[i] || i == trace->at[NAME] || i == trace->at[SIZE] ||
                    i == trace->at[TIME] || i == trace->at[NODE];
        if (!used && (trace->at[TIME] == ABSENT || trace->at[NODE] == ABSENT))
            return fail_input(error,
                              "unknown column '%.100s'; others are skipped only beside all of "
                              "time, node and name",
                              row->fields[i]);
    }
    return true;
}

static bool starts_with_digit(const struct csv_row *row)
{
    return row->count && isdigit((unsigned char)row->fields[0][0]);
}

static bool starts_with_hash(const char *line)
{
    return line[strspn(line, " \t")] == '#';
}

/* Whether the first line is a word and the other early ones, two at least, are numbers. */
static bool starts_with_stray_word(struct trace *trace)
{
    struct csv_row row;
    for (size_t i = trace->lines.early_count; i-- > 0;) {
        peek(trace, i, &row);
        if (!row.count || row.fields[0][strspn(row.fields[0], "0123456789")])
            return i == 0 && trace->lines.early_count > 2 && !starts_with_digit(&row);
    }
    return false;
}

static bool use_plain_layout(struct trace *trace, struct error *error)
{
    bool stray = starts_with_stray_word(trace);
    struct csv_row row;
    peek(trace, 0, &row);
    trace->width = row.count;
    if (starts_with_hash(trace->lines.early[0].text))
        return fail_input(error,
                          "a comment needs a space after its '#', and an id with one needs quotes");
    if (row.count == 1 && stray)
        return fail_input(error,
                          "'%.100s' could be a title or an id; start it with '# ', or put a line "
                          "'name' above it",
                          row.fields[0]);
    if (row.count == 1) {
        memcpy(trace->at, (int[]){ABSENT, ABSENT, 0, ABSENT}, sizeof trace->at);
        return true;
    }
    if (row.count < 3 || row.count > 4 || !starts_with_digit(&row))
        return fail_input(error, "expected the columns time,node,name[,size], or one id a line");
    memcpy(trace->at, (int[]){0, 1, 2, row.count == 4 ? 3 : ABSENT}, sizeof trace->at);
    return true;
}

static bool find_layout(struct trace *trace, struct error *error)
{
    struct csv_row row;
    for (size_t i = 0; i < trace->lines.early_count; i++) {
        peek(trace, i, &row);
        if (is_header(&row, i)) {
            trace->lines.next = i + 1;
            return use_header(trace, &row, error) || trace_blame(trace, error);
        }
        if (starts_with_digit(&row) && trace->separator != ' ' && row.count >= 3)
            break; /* a request, so what is above a later header is no title */
    }
    return !trace->lines.early_count || use_plain_layout(trace, error) || trace_blame(trace, error);
}

struct trace *trace_open(const char *path, struct error *error)
{
    struct trace *trace = allocated(calloc(1, sizeof *trace), error);
    if (trace && sheet_lines_open(&trace->lines, path, error) && find_layout(trace, error)) {
        if (trace->lines.next < trace->lines.early_count ||
            trace->lines.early_count == SHEET_EARLY_LINES)
            return trace;
        error_set(error, ERROR_INPUT, "%s has no requests", path);
    }
    trace_close(trace);
    return NULL;
}

void trace_close(struct trace *trace)
{
    if (!trace)
        return;
    sheet_lines_close(&trace->lines);
    free(trace);
}

bool trace_has_times(const struct trace *trace)
{
    return trace->at[TIME] != ABSENT;
}

bool trace_has_nodes(const struct trace *trace)
{
    return trace->at[NODE] != ABSENT;
}

static bool read_time(struct trace *trace, char *text, uint64_t *time, struct error *error)
{
    char *comma = strchr(text, ','), *end;
    if (comma && trace->separator == ',')
        return fail_input(error, "the comma in the time '%.100s' is ambiguous; write 1234.5", text);
    if (comma)
        *comma = '.';
    long double seconds = strtold(text, &end);
    if (comma)
        *comma = ',';
    if (*end || text[strspn(text, "0123456789.,eE+-")] || !isfinite((double)seconds))
        return fail_input(error, "the time '%.100s' is not a number of seconds such as 12.5", text);
    if (!trace->started)
        trace->first_time = trace->last_time = seconds;
    trace->started = true;
    if (seconds < trace->last_time)
        return fail_input(error, "the time %.100s is before the previous row's; sort by time",
                          text);
    if (seconds - trace->first_time > TRACE_YEAR_LIMIT * 365.25 * 86400)
        return fail_input(error, "the time %.100s is over %d years after the first; use seconds",
                          text, TRACE_YEAR_LIMIT);
    trace->last_time = seconds;
    *time = (uint64_t)((seconds - trace->first_time) * SECOND + 0.5L);
    return true;
}

static bool read_size(const char *text, uint64_t *size, struct error *error)
{
    const char *point = strchr(text, '.');
    if (point && strcmp(point, ".000") == 0)
        return fail_input(error, "the point in the size '%.100s' is ambiguous; write digits", text);
    if (!parse_size(text, size, error))
        return false;
    if (!*size || *size > TRACE_SIZE_LIMIT)
        return fail_input(error, "the size %.100s is not from 1 byte to %s", text,
                          format_size(TRACE_SIZE_LIMIT).text);
    return true;
}

static bool read_request(struct trace *trace, const struct csv_row *row,
                         struct trace_request *request, struct error *error)
{
    if (row->count > trace->width)
        return fail_input(error, "%zu fields where the trace has %zu; quote one that holds '%c'",
                          row->count, trace->width, trace->separator);
    char *field[COLUMN_COUNT] = {0};
    for (int column = 0; column < COLUMN_COUNT; column++) {
        int at = trace->at[column];
        if (at != ABSENT && ((size_t)at >= row->count || !*(field[column] = row->fields[at])))
            return fail_input(error, "the %s, field %d, is missing", titles[column][0], at + 1);
    }
    request->name = field[NAME];
    request->node = field[NODE];
    if (field[NAME] && strlen(field[NAME]) > TRACE_NAME_LIMIT)
        return fail_input(error, "the name is longer than %d bytes", TRACE_NAME_LIMIT);
    return (!field[TIME] || read_time(trace, field[TIME], &request->time, error)) &&
           (!field[SIZE] || read_size(field[SIZE], &request->size, error));
}

bool trace_next(struct trace *trace, struct trace_request *request, struct error *error)
{
    *request = (struct trace_request){0};
    char *line;
    if (!sheet_lines_next(&trace->lines, &line, error))
        return false;
    if (!line)
        return true;
    if (starts_with_hash(line)) {
        error_set(error, ERROR_INPUT,
                  "'%.100s' could be a comment or a request; put a space after the '#', or quote "
                  "the field",
                  line);
        return trace_blame(trace, error);
    }
    /* In a list of ids any separator is a fault, not only the first line's. */
    if (trace->width == 1)
        trace->separator = csv_separator(line);
    struct csv_row row;
    return (csv_split(line, trace->separator, &row, error) &&
            read_request(trace, &row, request, error)) ||
           trace_blame(trace, error);
}

bool size_range_parse(const char *text, void *value, struct arena *arena, struct error *error)
{
    struct size_range *range = value;
    const char *dots = strstr(text, "..");
    const char *least = dots ? arena_copy(arena, text, (size_t)(dots - text)) : text;
    if (!least)
        return fail_memory(error);
    if (!parse_size(least, &range->least, error) ||
        !parse_size(dots ? dots + 2 : text, &range->most, error))
        return false;
    if (!range->least || range->least > range->most || range->most > TRACE_SIZE_LIMIT)
        return fail_input(error, "'%.100s' is not a size or a rising range, from 1 byte to %s",
                          text, format_size(TRACE_SIZE_LIMIT).text);
    return true;
}

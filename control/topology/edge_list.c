/* One link a row: NODE NODE [DELAY_MS [BANDWIDTH [LOSS [QUEUE]]]], or under a header the same in
 * any order. Rocketfuel's .intra files are such lists. */
#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "common/text/csv.h"
#include "common/text/text.h"
#include "control/topology/formats.h"
#include "control/topology/link_values.h"

enum { LOOKAHEAD = 16, PEEK_SIZE = 4096, ABSENT = -1 };

static const char *const end_titles[2][7] = {
    {"source", "src", "from", "node1", "node_a", "node"},
    {"target", "dst", "to", "node2", "node_b", "destination", "node"},
};

struct edge_columns {
    char separator;
    int ends[2], properties[LINK_PROPERTY_COUNT];
    size_t width;
    size_t header_line, first_line; /* 0 until found */
    size_t first_count;             /* the fields of the first link */
};

static int find_end(const struct csv_row *row, int end, int taken)
{
    for (int i = 0; i < (int)row->count; i++)
        for (size_t title = 0; title < COUNT_OF(end_titles[0]) && end_titles[end][title]; title++)
            if (i != taken && text_same_key(row->fields[i], end_titles[end][title]))
                return i;
    return ABSENT;
}

static bool has_number(const struct csv_row *row, size_t from)
{
    for (size_t i = from; i < row->count; i++)
        if (isdigit((unsigned char)row->fields[i][strspn(row->fields[i], ".-")]))
            return true;
    return false;
}

/* A header names both ends, or a property where a link would have a number. */
static bool read_header(const struct csv_row *row, struct edge_columns *layout)
{
    struct edge_columns found = {.separator = layout->separator, .width = row->count};
    found.ends[0] = find_end(row, 0, ABSENT);
    found.ends[1] = find_end(row, 1, found.ends[0]);
    bool named = found.ends[0] != ABSENT && found.ends[1] != ABSENT;
    /* "node1 node2" is more likely a link. */
    if (has_number(row, 0) || (named && row->count == 2 && strchr(row->fields[0], '1')))
        return false;
    if (!named && (row->count < 3 || link_property_named(row->fields[2]) == LINK_PROPERTY_COUNT))
        return false;
    if (!named)
        found.ends[0] = 0, found.ends[1] = 1;
    for (int property = 0; property < LINK_PROPERTY_COUNT; property++) {
        found.properties[property] = ABSENT;
        for (int i = (int)row->count - 1; i >= (named ? 0 : 2); i--)
            if ((int)link_property_named(row->fields[i]) == property)
                found.properties[property] = i;
    }
    *layout = found;
    return true;
}

static bool peek(const char *line, char separator, struct csv_row *row, char *copy)
{
    struct error ignored;
    snprintf(copy, PEEK_SIZE, "%s", line);
    return csv_split(copy, separator, row, &ignored);
}

/* Names hold commas (Rocketfuel) and spaces (spreadsheets), so each separator is tried on the
 * first rows, and the one under which they look most like links wins. */
static void find_layout(const char *text, struct edge_columns *layout)
{
    static const char separators[] = "\t;,| ";
    int scores[sizeof separators - 1] = {0}, best = 0;
    char line[PEEK_SIZE], copy[PEEK_SIZE];
    struct csv_row row;
    bool links_began = false;
    for (size_t number = 1, seen = 0; *text && seen < LOOKAHEAD; number++) {
        size_t size = strcspn(text, "\n");
        snprintf(line, sizeof line, "%.*s", (int)size, text);
        text += size + (text[size] != '\0');
        char *rest = line, *content = format_next_line(&(struct draft){0}, &rest);
        seen += content != NULL;
        for (size_t i = 0; content && i < COUNT_OF(scores); i++) {
            if (!peek(content, layout->separator = separators[i], &row, copy))
                continue;
            if (!links_began && read_header(&row, layout)) {
                layout->header_line = number;
                return;
            }
            links_began |= row.count == 3 && separators[i] != ' ' && has_number(&row, 2);
            scores[i] += has_number(&row, 2) ? 2 : row.count == 2;
        }
    }
    for (size_t i = 0; i < COUNT_OF(scores); i++)
        best = scores[i] > scores[best] ? (int)i : best;
    /* Tabs and spaces are often mixed; tabs alone separate only where they do strictly better. */
    layout->separator = best == 0 && scores[0] == scores[4] ? ' ' : separators[best];
}

static bool check_width(const struct draft *draft, struct edge_columns *layout,
                        const struct csv_row *row, struct error *error)
{
    if (row->count <= (size_t)MAX(layout->ends[0], layout->ends[1]) || row->count > layout->width)
        return fail_input(error,
                          "%zu field%s; expected NODE NODE [DELAY_MS [BANDWIDTH [LOSS [QUEUE]]]]",
                          row->count, row->count == 1 ? "" : "s");
    if (!layout->first_line)
        layout->first_line = draft->line, layout->first_count = row->count;
    /* This is what tells a title or a cut row from a link. */
    if (!layout->header_line && (row->count > 2) != (layout->first_count > 2))
        return fail_input(error,
                          "this row has %s delay, but line %zu has %s; give all links one, "
                          "and start titles with '#'",
                          row->count > 2 ? "a" : "no", layout->first_line,
                          row->count > 2 ? "none" : "one");
    return true;
}

static bool read_link(struct draft *draft, struct edge_columns *layout, char *line,
                      struct error *error)
{
    struct csv_row row;
    struct topology_link link = BLANK_LINK;
    if (!csv_split(line, layout->separator, &row, error) ||
        !check_width(draft, layout, &row, error))
        return false;
    for (int property = 0; property < LINK_PROPERTY_COUNT; property++) {
        int at = layout->properties[property];
        if (at == ABSENT || (size_t)at >= row.count || !*row.fields[at])
            continue;
        char *comma = layout->separator == ';' ? strchr(row.fields[at], ',') : NULL;
        if (comma && property != LINK_QUEUE)
            *comma = '.';
        if (!link_set(&link, property, row.fields[at], error))
            return false;
    }
    return draft_node(draft, row.fields[layout->ends[0]], &link.ends[0], error) &&
           draft_node(draft, row.fields[layout->ends[1]], &link.ends[1], error) &&
           draft_link(draft, &link, error);
}

static bool read_edge_list(struct draft *draft, char *text, struct error *error)
{
    struct edge_columns layout = {.ends = {0, 1}, .properties = {2, 3, 4, 5}, .width = 6};
    find_layout(text, &layout);
    for (char *line; (line = format_next_line(draft, &text));) {
        bool skipped = draft->line <= layout.header_line || strncmp(line, "sep=", 4) == 0;
        if (!skipped && !read_link(draft, &layout, line, error))
            return draft_blame(draft, error);
    }
    return true;
}

const struct topology_format edge_list_format = {"edge-list", NULL, read_edge_list};

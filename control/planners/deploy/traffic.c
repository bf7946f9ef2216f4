#include "control/planners/deploy/traffic.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/log.h"
#include "common/text/sheet.h"
#include "common/text/units.h"
#include "control/planners/deploy/catalogue.h"
#include "control/topology/link_values.h"

#define MEGABIT 1e6
#define LEAST_TOTAL 1
#define LEAST_FLOW 1e-30 /* less is none: the cost of its links would overflow */
#define FROM_TITLES "from|source|src|origin"
#define TO_TITLES "to|target|destination|dst"
#define RATE_TITLES "traffic|rate|demand|volume|value|mbps|gbps|kbps|bps|traffic_mbps"

struct reader {
    struct traffic_matrix *traffic;
    const struct topology *topology;
    uint32_t *lines; /* by pair: where it was given */
    size_t to_itself;
    double unit;

    int from_at, to_at, rate_at;
    size_t width;
    bool square;
    uint32_t receivers[SHEET_FIELD_LIMIT]; /* of a square table, by column */
};

bool traffic_create(struct traffic_matrix *traffic, const struct topology *topology,
                    struct arena *arena, struct error *error)
{
    *traffic = (struct traffic_matrix){.nodes = topology->node_count};
    if (traffic->nodes > TRAFFIC_NODE_LIMIT)
        return fail_input(error, "%s has %s routers; a deployment is planned for at most %s",
                          topology->source, format_count(traffic->nodes).text,
                          format_count(TRAFFIC_NODE_LIMIT).text);
    return ARRAY_IN(arena, traffic->rates, (size_t)traffic->nodes * traffic->nodes, error);
}

static double flow_or_none(double rate)
{
    return rate >= LEAST_FLOW ? rate : 0;
}

bool traffic_by_gravity(struct traffic_matrix *traffic, const struct topology *topology,
                        double *people, double total, struct error *error)
{
    size_t nodes = traffic->nodes;
    double sum = 0;
    for (size_t from = 0; from < nodes; from++)
        for (size_t to = 0; to < nodes; to++)
            if (from != to && topology->nodes[from].component == topology->nodes[to].component)
                sum += traffic->rates[from * nodes + to] = people[from] * people[to];
    if (sum <= 0 || total < LEAST_TOTAL)
        return fail_input(error, "there is no traffic: it takes 1 bit/s or more, and two "
                                 "connected routers with a population");
    for (size_t pair = 0; pair < nodes * nodes; pair++)
        traffic->rates[pair] = flow_or_none(traffic->rates[pair] / sum * total);
    traffic->total = total;
    traffic->people = people;
    return true;
}

static bool parse_rate(const char *text, double unit, double *rate, struct error *error)
{
    struct topology_link link;
    if (parse_real(text, rate, error))
        *rate *= unit;
    else
        *rate = link_set(&link, LINK_BANDWIDTH, text, error) ? link.bandwidth : -1;
    return (*rate >= 0 && *rate <= TRAFFIC_RATE_LIMIT) ||
           fail_input(error, "'%.100s' is not a rate such as 400 (Mb/s) or 2.5Gbps", text);
}

bool traffic_parse_rate(const char *text, void *rate, struct arena *arena, struct error *error)
{
    return parse_rate(text, MEGABIT, rate, error);
}

static bool is_node(const struct reader *reader, const char *name)
{
    struct error ignored;
    uint32_t node;
    return topology_find(reader->topology, name, &node, &ignored);
}

static bool has_titles(const struct sheet_row *row)
{
    return sheet_column(row, FROM_TITLES) != SHEET_ABSENT &&
           sheet_column(row, TO_TITLES) != SHEET_ABSENT;
}

/* A square table starts with a corner that is no node, and then nodes. With only three fields it
 * could be a row whose sender is misspelt, so the corner must then be empty. */
static bool is_header(void *context, const struct sheet_row *row)
{
    return has_titles(row) ||
           (row->count > (*row->fields[0] ? 3U : 1U) && !is_node(context, row->fields[0]) &&
            (is_node(context, row->fields[1]) || is_node(context, row->fields[row->count - 1])) &&
            (row->separator != ' ' || is_node(context, row->fields[2])));
}

/* From a title such as "gbps", "traffic_gbps", "Traffic in Gb/s" or "Traffic (Gb/s)". Returns
 * whether it has one. */
static bool read_unit(struct reader *reader, const char *title)
{
    const char *bracket = strpbrk(title, "(["), *unit = bracket ? bracket + 1 : title;
    for (const char *at = title; !bracket && *at; at++)
        unit = strchr("_- ", *at) ? at + 1 : unit;
    char thousand[40];
    snprintf(thousand, sizeof thousand, "1000%.*s", (int)MIN(strcspn(unit, ")]"), 20), unit);
    struct topology_link link;
    struct error ignored;
    /* A lone letter, as in "Region M", is no unit. */
    if (strlen(unit) < 2 || !link_set(&link, LINK_BANDWIDTH, thousand, &ignored))
        return false;
    reader->unit = link.bandwidth / 1000;
    return true;
}

static bool read_header(void *context, const struct sheet_row *row, struct error *error)
{
    struct reader *reader = context;
    reader->width = row->count;
    reader->square = !has_titles(row);
    for (size_t i = 1; reader->square && i < row->count; i++)
        if (!topology_find(reader->topology, row->fields[i], &reader->receivers[i], error))
            return false;
    if (reader->square) {
        read_unit(reader, row->fields[0]);
        return true;
    }
    reader->from_at = sheet_column(row, FROM_TITLES);
    reader->to_at = sheet_column(row, TO_TITLES);
    reader->rate_at =
        row->count == 3 ? 3 - reader->from_at - reader->to_at : sheet_column(row, RATE_TITLES);
    if (reader->rate_at == SHEET_ABSENT)
        return fail_input(error, "the header has no 'traffic' column; expected from,to,traffic");
    const char *title = row->fields[reader->rate_at];
    return read_unit(reader, title) || !strpbrk(title, "([") ||
           fail_input(error, "the unit in '%.100s' is not a rate such as Mb/s", title);
}

static bool add_flow(struct reader *reader, uint32_t from, uint32_t to, const struct sheet_row *row,
                     int column, struct error *error)
{
    const struct topology_node *nodes = reader->topology->nodes;
    const char *text = sheet_number(row, column, "traffic", error);
    size_t pair = (size_t)from * reader->traffic->nodes + to;
    double rate;
    if (!text || !parse_rate(text, reader->unit, &rate, error))
        return fail_within(error, "from '%.100s' to '%.100s'", nodes[from].id, nodes[to].id);
    if (reader->lines[pair])
        return fail_input(error, "the traffic from '%.100s' to '%.100s' is also on line %u",
                          nodes[from].id, nodes[to].id, reader->lines[pair]);
    if (rate > 0 && nodes[from].component != nodes[to].component)
        return fail_input(error, "no links join '%.100s' and '%.100s'", nodes[from].id,
                          nodes[to].id);
    reader->lines[pair] = (uint32_t)MIN(row->line, UINT32_MAX);
    if (from == to)
        reader->to_itself += rate > 0;
    else
        reader->traffic->total += reader->traffic->rates[pair] = flow_or_none(rate);
    return true;
}

static bool read_node(const struct reader *reader, const struct sheet_row *row, int column,
                      uint32_t *node, struct error *error)
{
    const char *name = sheet_text(row, column, "node", error);
    return name && topology_find(reader->topology, name, node, error);
}

static bool read_row(void *context, const struct sheet_row *row, struct error *error)
{
    struct reader *reader = context;
    uint32_t from, to;
    if (row->count > reader->width)
        return fail_input(error,
                          "%zu fields where %zu were expected: from,to,traffic, or a table with "
                          "the nodes as its header",
                          row->count, reader->width);
    if (!read_node(reader, row, reader->from_at, &from, error))
        return false;
    if (!reader->square)
        return read_node(reader, row, reader->to_at, &to, error) &&
               add_flow(reader, from, to, row, reader->rate_at, error);
    for (int i = 1; i < (int)row->count; i++)
        if (*row->fields[i] && strcmp(row->fields[i], "-") != 0 &&
            !add_flow(reader, from, reader->receivers[i], row, i, error))
            return false;
    return true;
}

bool traffic_read(struct traffic_matrix *traffic, const struct topology *topology, const char *path,
                  struct error *error)
{
    struct reader reader = {traffic,    topology,     .unit = MEGABIT,
                            .to_at = 1, .rate_at = 2, .width = 3};
    reader.lines = calloc((size_t)traffic->nodes * traffic->nodes, sizeof *reader.lines);
    bool done =
        allocated(reader.lines, error) &&
        sheet_read(path, &(struct sheet_reader){&reader, is_header, read_header, read_row}, error);
    free(reader.lines);
    if (done && reader.to_itself)
        log_note("%s: traffic from a node to itself (%zu) crosses no link, and is left out", path,
                 reader.to_itself);
    return done && (traffic->total >= LEAST_TOTAL ||
                    fail_input(error, "%s has no traffic between two nodes", path));
}

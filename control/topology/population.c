#include "control/topology/population.h"

#include <math.h>

#include "common/log.h"
#include "common/text/sheet.h"
#include "common/text/units.h"

struct reader {
    const struct topology *topology;
    double *people;
    int name_at, people_at;
    size_t width;
};

static bool is_header(void *context, const struct sheet_row *row)
{
    return sheet_column(row, "node") != SHEET_ABSENT &&
           sheet_column(row, "population") != SHEET_ABSENT;
}

static bool read_header(void *context, const struct sheet_row *row, struct error *error)
{
    struct reader *reader = context;
    reader->name_at = sheet_column(row, "node");
    reader->people_at = sheet_column(row, "population");
    reader->width = row->count;
    return true;
}

static bool read_row(void *context, const struct sheet_row *row, struct error *error)
{
    const struct reader *reader = context;
    const char *name, *text;
    uint32_t node;
    if (row->count > reader->width)
        return fail_input(error, "expected a node and its population; start other lines with '# '");
    if (!(name = sheet_text(row, reader->name_at, "node", error)) ||
        !(text = sheet_number(row, reader->people_at, "population", error)) ||
        !topology_find(reader->topology, name, &node, error))
        return false;
    double *people = &reader->people[node];
    if (!isnan(*people))
        return fail_input(error, "'%.100s' is given twice", name);
    return (parse_real(text, people, error) && *people >= 0 && *people <= 1e15) ||
           fail_input(error, "'%.100s' is not a population such as 250000", text);
}

bool population_read(const struct topology *topology, const char *path, double *people,
                     struct error *error)
{
    for (uint32_t i = 0; i < topology->node_count; i++)
        people[i] = path ? NAN : topology->nodes[i].population;
    struct reader reader = {topology, people, 0, 1, .width = 2};
    if (path &&
        !sheet_read(path, &(struct sheet_reader){&reader, is_header, read_header, read_row}, error))
        return false;
    double least = NAN;
    for (uint32_t i = 0; i < topology->node_count; i++)
        least = fmin(least, people[i]);
    if (path && isnan(least))
        return fail_input(error, "%s has no rows of node,population", path);

    uint32_t missing = 0;
    for (uint32_t i = 0; i < topology->node_count; i++)
        if (isnan(people[i]))
            people[i] = isnan(least) ? MAX(topology->nodes[i].degree, 1) : least, missing++;
    if (isnan(least))
        log_note("the map has no populations, so degrees stand in; --population gives them");
    else if (missing)
        log_note("nodes without a population (%u) get the least, %g", missing, least);
    return true;
}

#include "control/topology/population.h"

#include <math.h>
#include <string.h>

#include "common/csv.h"
#include "common/log.h"
#include "common/text.h"
#include "common/text_file.h"
#include "common/units.h"

struct reader {
    const struct topology *topology;
    double *people;
    int name_at, people_at;
    char separator; /* 0 until a header or a row settles it */
    size_t width;
};

static bool read_header(struct reader *reader, const struct csv_row *row)
{
    int name_at = -1, people_at = -1;
    for (int i = 0; i < (int)row->count; i++) {
        name_at = text_same_key(row->fields[i], "node") ? i : name_at;
        people_at = text_same_key(row->fields[i], "population") ? i : people_at;
    }
    if (name_at < 0 || people_at < 0)
        return false;
    reader->name_at = name_at, reader->people_at = people_at, reader->width = row->count;
    return true;
}

static bool read_row(struct reader *reader, char *line, struct error *error)
{
    struct csv_row row;
    char separator = (char)(reader->separator ? reader->separator : csv_separator(line));
    if (!csv_split(line, separator, &row, error))
        return false;
    if (!row.count)
        return true;
    bool first = !reader->separator;
    reader->separator = separator;
    if (first && read_header(reader, &row))
        return true;
    if (row.count > reader->width || (int)row.count <= MAX(reader->name_at, reader->people_at))
        return fail_input(error, "expected a node and its population; start other lines with '#'");
    uint32_t node;
    if (!topology_find(reader->topology, row.fields[reader->name_at], &node, error))
        return false;
    if (!isnan(reader->people[node]))
        return fail_input(error, "'%.100s' is given twice", row.fields[reader->name_at]);
    const char *text = row.fields[reader->people_at];
    double *people = &reader->people[node];
    if (separator == ';' && strchr(text, '.'))
        return fail_input(error, "the point in '%.100s' is ambiguous; write only digits", text);
    return (parse_real(text, people, error) && *people >= 0 && *people <= 1e15) ||
           fail_input(error, "'%.100s' is not a population such as 250000", text);
}

static bool read_file(struct reader *reader, const char *path, struct error *error)
{
    struct text_file *file = text_file_open(path, error);
    bool good = file;
    for (char *line; good && (good = text_file_next(file, &line, error)) && line;)
        if (line[strspn(line, " \t")] != '#' && strncmp(line, "sep=", 4) != 0)
            good = read_row(reader, line, error) ||
                   fail_within(error, "%s:%zu", path, text_file_line_number(file));
    text_file_close(file);
    return good;
}

bool population_read(const struct topology *topology, const char *path, double *people,
                     struct error *error)
{
    for (uint32_t i = 0; i < topology->node_count; i++)
        people[i] = path ? NAN : topology->nodes[i].population;
    if (path && !read_file(&(struct reader){topology, people, 0, 1, .width = 2}, path, error))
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

#include "tools/workload/listing.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/array.h"
#include "common/text/units.h"
#include "control/planners/files/size_column.h"
#include "tools/workload/trace.h"

#define EXPECTED_REQUESTS 1e6
enum { RECENT_ROWS = 1 << 16 };

static bool refuse_size(const char *what, uint64_t limit, struct error *error)
{
    return fail_input(error, "the demand has over %s %s, which is the planners' limit",
                      format_count(limit).text, what);
}

static bool find_router(struct demand_listing *listing, const char *id, uint32_t *router,
                        struct error *error)
{
    struct topology *topology = listing->topology;
    if (!listing->open)
        return topology_find(topology, id, router, error);
    if ((*router = dictionary_add(&topology->ids, id)) < topology->node_count)
        return true;
    if (*router == DISTANCES_ROUTER_LIMIT)
        return refuse_size("routers", DISTANCES_ROUTER_LIMIT, error);
    if (*router == DICTIONARY_ABSENT || !ARRAY_GROW(topology->nodes, *router, listing->node_room))
        return fail_memory(error);
    topology->nodes[topology->node_count++] =
        (struct topology_node){.id = topology->ids.texts[*router]};
    return true;
}

static bool check_objects(const struct demand_listing *listing, uint32_t count, struct error *error)
{
    const struct planner *planner = listing->planner;
    if (!planner || !planner->cells ||
        (uint64_t)count * listing->topology->node_count <= planner->cells)
        return true;
    struct problem problem = {.topology = listing->topology, .object_count = count};
    return planner_check_size(planner, &problem, error);
}

static bool find_object(struct demand_listing *listing, const char *name, uint64_t size,
                        uint32_t *object, struct error *error)
{
    uint32_t known = listing->names.count;
    if ((*object = dictionary_add(&listing->names, name)) < known)
        return listing->objects[*object].size == size ||
               fail_input(error, "'%.100s' has %s bytes here and %s above", name,
                          format_count(size).text,
                          format_count(listing->objects[*object].size).text);
    if (*object == PROBLEM_OBJECT_LIMIT)
        return refuse_size("names", PROBLEM_OBJECT_LIMIT, error);
    if (*object == DICTIONARY_ABSENT || !ARRAY_GROW(listing->objects, known, listing->object_room))
        return fail_memory(error);
    if (!check_objects(listing, known + 1, error))
        return false;
    listing->objects[known] = (struct problem_object){
        .name = listing->names.texts[known], .name_size = (uint32_t)strlen(name), .size = size};
    return true;
}

static bool add_row(struct demand_listing *listing, struct problem_demand row, struct error *error)
{
    if (listing->row_count == PROBLEM_DEMAND_LIMIT)
        return refuse_size("rows", PROBLEM_DEMAND_LIMIT, error);
    if (!ARRAY_GROW(listing->rows, listing->row_count, listing->row_room))
        return fail_memory(error);
    listing->rows[listing->row_count++] = row;
    return true;
}

static bool adds_to(struct problem_demand row, struct problem_demand earlier)
{
    return row.router == earlier.router && row.object == earlier.object &&
           row.requests + earlier.requests <= PROBLEM_REQUEST_LIMIT;
}

/* Adds to a recent row for the same router and object, so that a file which packs well because it
 * repeats itself stays small here too. */
static bool add_requests(struct demand_listing *listing, struct problem_demand row,
                         struct error *error)
{
    if (!listing->recent)
        listing->recent = calloc(RECENT_ROWS, sizeof *listing->recent);
    if (!listing->recent)
        return fail_memory(error);
    uint32_t *place =
        &listing->recent[random_mix((uint64_t)row.router << 32 | row.object) % RECENT_ROWS];
    if (*place && adds_to(row, listing->rows[*place - 1])) {
        listing->rows[*place - 1].requests += row.requests;
        return true;
    }
    *place = (uint32_t)listing->row_count + 1;
    return add_row(listing, row, error);
}

enum column { NODE, NAME, REQUESTS, SIZE, COLUMN_COUNT };
static const char *const titles[] = {"node|router", "name|object", "requests|count", "size|bytes"};

struct table_reader {
    struct demand_listing *listing;
    int at[COLUMN_COUNT];
    size_t width; /* 0 until a header or a row settles it */
    uint64_t size_unit;
};

static bool is_header(void *context, const struct sheet_row *row)
{
    int known = 0;
    for (int column = 0; column < COLUMN_COUNT; column++)
        known += sheet_column(row, titles[column]) != SHEET_ABSENT;
    return known >= 2;
}

static bool read_header(void *context, const struct sheet_row *row, struct error *error)
{
    struct table_reader *reader = context;
    reader->width = row->count;
    for (int column = 0; column < COLUMN_COUNT; column++)
        if ((reader->at[column] = sheet_column(row, titles[column])) == SHEET_ABSENT &&
            column != SIZE)
            return fail_input(error,
                              "the header has no '%.*s' column; expected node,name,requests[,size]",
                              (int)strcspn(titles[column], "|"), titles[column]);
    return size_column_unit(row, reader->at[SIZE], &reader->size_unit, error);
}

static bool read_size(const struct table_reader *reader, const struct sheet_row *row,
                      uint64_t *size, struct error *error)
{
    return size_column_read(row, reader->at[SIZE], "size", reader->size_unit, size, error) &&
           ((*size && *size <= TRACE_SIZE_LIMIT) ||
            fail_input(error, "the size %.100s is not from 1 byte to %s",
                       row->fields[reader->at[SIZE]], format_size(TRACE_SIZE_LIMIT).text));
}

static bool read_row(void *context, const struct sheet_row *row, struct error *error)
{
    struct table_reader *reader = context;
    if (!reader->width) {
        reader->width = row->count > SIZE ? COLUMN_COUNT : SIZE;
        reader->at[SIZE] = row->count > SIZE ? SIZE : SHEET_ABSENT;
    }
    if (row->count > reader->width)
        return fail_input(error, "%zu fields where the table has %zu; quote one that holds '%c'",
                          row->count, reader->width, row->separator);
    const char *node, *name, *count;
    if (!(node = sheet_text(row, reader->at[NODE], "node", error)) ||
        !(name = sheet_text(row, reader->at[NAME], "name", error)) ||
        !(count = sheet_number(row, reader->at[REQUESTS], "count of requests", error)))
        return false;
    struct problem_demand demand;
    uint64_t size = 0;
    if (!parse_real(count, &demand.requests, error) || demand.requests > PROBLEM_REQUEST_LIMIT)
        return fail_input(error, "'%.100s' is not a count of requests from 0 to %g", count,
                          PROBLEM_REQUEST_LIMIT);
    if (strlen(name) > TRACE_NAME_LIMIT)
        return fail_input(error, "the name is longer than %d bytes", TRACE_NAME_LIMIT);
    return (reader->at[SIZE] == SHEET_ABSENT || read_size(reader, row, &size, error)) &&
           find_router(reader->listing, node, &demand.router, error) &&
           find_object(reader->listing, name, size, &demand.object, error) &&
           add_requests(reader->listing, demand, error);
}

bool listing_read_table(struct demand_listing *listing, const char *path, struct error *error)
{
    struct table_reader reader = {listing, {NODE, NAME, REQUESTS, SHEET_ABSENT}, .size_unit = 1};
    return sheet_read(path, &(struct sheet_reader){&reader, is_header, read_header, read_row},
                      error) &&
           (listing->row_count || fail_input(error, "%s has no rows of node,name,requests", path));
}

bool listing_read_trace(struct demand_listing *listing, const char *path, uint32_t client,
                        struct error *error)
{
    struct trace *trace = trace_open(path, error);
    bool good = trace && (trace_has_nodes(trace) || !listing->open ||
                          fail_input(error, "%s names no nodes, so it needs a --topology", path));
    for (struct trace_request request;
         good && (good = trace_next(trace, &request, error)) && request.name;) {
        struct problem_demand row = {.router = client, .requests = 1};
        good = ((!request.node || find_router(listing, request.node, &row.router, error)) &&
                find_object(listing, request.name, request.size, &row.object, error) &&
                add_requests(listing, row, error)) ||
               trace_blame(trace, error);
    }
    trace_close(trace);
    return good;
}

/* Its mean is 1. */
static double log_normal(struct random *random, double sigma)
{
    if (sigma == 0)
        return 1;
    double radius = sqrt(-2 * log(1 - random_unit(random)));
    return exp(sigma * radius * cos(2 * M_PI * random_unit(random)) - sigma * sigma / 2);
}

static bool find_rank(struct demand_listing *listing, uint64_t rank, uint32_t *object,
                      struct error *error)
{
    char name[32];
    snprintf(name, sizeof name, "/o/%llu", (unsigned long long)rank);
    return find_object(listing, name, 0, object, error);
}

static bool list_expected(struct demand_listing *listing, const struct synthetic_demand *demand,
                          const struct popularity *law, struct random *random, struct error *error)
{
    uint64_t objects = demand->law.objects;
    if (objects > PROBLEM_OBJECT_LIMIT || objects * demand->client_count > PROBLEM_DEMAND_LIMIT)
        return fail_input(error,
                          "%u clients with %s objects each pass the limit of %s rows or %s names; "
                          "draw a sample with --requests",
                          demand->client_count, format_count(objects).text,
                          format_count(PROBLEM_DEMAND_LIMIT).text,
                          format_count(PROBLEM_OBJECT_LIMIT).text);
    if (!check_objects(listing, (uint32_t)objects, error))
        return false;
    double *volumes = allocated(calloc(demand->client_count, sizeof *volumes), error), sum = 0;
    for (uint64_t rank = 0; rank < objects; rank++)
        sum += popularity_weight(law, rank);
    for (uint32_t i = 0; volumes && i < demand->client_count; i++)
        volumes[i] = EXPECTED_REQUESTS / sum * log_normal(random, demand->variety);
    bool good = volumes;
    for (uint64_t rank = 0; good && rank < objects; rank++) {
        struct problem_demand row;
        double weight = popularity_weight(law, rank);
        good = find_rank(listing, rank, &row.object, error);
        for (uint32_t i = 0; good && i < demand->client_count; i++) {
            row.router = demand->clients[i];
            row.requests = weight * volumes[i] * log_normal(random, demand->variety);
            good = add_row(listing, row, error);
        }
    }
    free(volumes);
    return good;
}

/* A little under the names that the draws will give: ranks go in bands of a hundredth, and each is
 * taken to be as rare as the rarer end of its band. */
static double least_names(const struct popularity *law, uint64_t objects, uint64_t requests)
{
    double sum = 0, names = 0;
    for (uint64_t first = 0; first < objects; first += first / 100 + 1) {
        uint64_t last = MIN(first + first / 100, objects - 1);
        sum += (double)(last - first + 1) *
               fmax(popularity_weight(law, first), popularity_weight(law, last));
    }
    for (uint64_t first = 0; first < objects; first += first / 100 + 1) {
        uint64_t last = MIN(first + first / 100, objects - 1);
        double chance = fmin(popularity_weight(law, first), popularity_weight(law, last)) / sum;
        names += (double)(last - first + 1) * -expm1(-chance * (double)requests);
    }
    return 0.99 * names;
}

static bool check_draws(const struct demand_listing *listing, const struct synthetic_demand *demand,
                        const struct popularity *law, struct error *error)
{
    double names = least_names(law, demand->law.objects, demand->requests);
    if (names > PROBLEM_OBJECT_LIMIT)
        return refuse_size("names", PROBLEM_OBJECT_LIMIT, error);
    return check_objects(listing, (uint32_t)names, error);
}

bool listing_generate(struct demand_listing *listing, const struct synthetic_demand *demand,
                      struct error *error)
{
    struct random random = {random_mix(demand->seed)};
    struct popularity *law = popularity_create(&demand->law, error);
    bool good = law && (demand->requests ? check_draws(listing, demand, law, error)
                                         : list_expected(listing, demand, law, &random, error));
    for (uint64_t i = 0; good && i < demand->requests; i++) {
        struct problem_demand row = {demand->clients[random_below(&random, demand->client_count)],
                                     0, 1};
        good = find_rank(listing, popularity_draw(law, &random), &row.object, error) &&
               add_requests(listing, row, error);
    }
    free(law);
    return good;
}

void listing_free(struct demand_listing *listing)
{
    topology_free(listing->topology);
    dictionary_free(&listing->names);
    free(listing->objects);
    free(listing->rows);
    free(listing->recent);
}

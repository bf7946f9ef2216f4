/* What a controller reads from a router each round: the demand that its workers counted. */
#include <math.h>

#include "common/clock.h"
#include "common/json.h"
#include "dataplane/mgmt/json/operations.h"
#include "lookup/sketch/demand_rows.h"

enum { SLICE = 2048, NAMES_ROOM = 128 * HITTER_NAME_LIMIT };

/* The workers share a report's limits equally. A URI is up to five times as long as its name, so
 * the reply stays below what a controller takes. */
enum { REPORT_ROW_LIMIT = 1000000, MEAN_NAME_SIZE = 128 };
#define REPORT_NAMES_LIMIT (32 * MIB)
#define WORKER_NAMES_LEAST (4 * MIB)

#define LEAST_REQUESTS 0.01 /* a row that has aged below this is not worth sending */

/* A worker copies its rows a slice at a time, between two bursts. */
struct walk {
    uint32_t slot, slots, stride;
    double total;
    struct demand_row *rows; /* with room for a slice more */
    size_t count;
    uint8_t *names; /* NAMES_ROOM bytes for the slice */
};

static void walk_slice(struct engine *engine, void *context)
{
    struct walk *walk = context;
    const struct heavy_hitters *table = engine_demand(engine, clock_now(), &walk->stride);
    uint8_t *out = walk->names;
    size_t most = walk->count + SLICE;
    walk->slots = table->total > 0 ? heavy_hitters_slots(table) : 0;
    walk->total = heavy_hitters_requests(table, table->total);
    for (uint32_t end = MIN(walk->slots, walk->slot + 4 * SLICE);
         walk->slot < end && walk->count < most; walk->slot++) {
        const struct hitter *hitter = heavy_hitters_at(table, walk->slot);
        if (!hitter || heavy_hitters_requests(table, hitter->count) < LEAST_REQUESTS)
            continue;
        struct name name = hitter_name(table, hitter);
        if (out + name.size > walk->names + NAMES_ROOM)
            break;
        struct demand_row *row = &walk->rows[walk->count++];
        *row = (struct demand_row){.name = {out, name.size}, .hitter = *hitter};
        row->hitter.count = heavy_hitters_requests(table, hitter->count);
        out = mempcpy(out, name.bytes, name.size);
    }
}

/* The caller frees the walk's rows, whose names are in the arena. */
static bool copy_rows(struct worker *worker, struct walk *walk, struct arena *arena)
{
    do {
        struct demand_row *rows = reallocarray(walk->rows, walk->count + SLICE, sizeof *rows);
        if (!rows)
            return false;
        walk->rows = rows;
        walk->names = arena_alloc(arena, NAMES_ROOM);
        if (!walk->names)
            return false;
        long_job_pause();
        worker_call(worker, walk_slice, walk);
    } while (walk->slot < walk->slots);
    return true;
}

struct report {
    json_t *rows; /* NULL when out of memory */
    double total;
    uint32_t stride;
    size_t omitted;
};

static void add_rows(struct report *report, const struct walk *walk, uint32_t workers)
{
    uint64_t bytes = MAX((uint64_t)walk->slots * MEAN_NAME_SIZE, WORKER_NAMES_LEAST);
    struct demand_limits limits = {.rows = REPORT_ROW_LIMIT / workers,
                                   .name_bytes = MIN(bytes, REPORT_NAMES_LIMIT / workers)};
    size_t kept = demand_rows_trim(walk->rows, walk->count, limits);
    char uri[NAME_URI_ROOM];
    for (const struct demand_row *row = walk->rows; report->rows && row < walk->rows + kept; row++)
        report->rows = json_appended(
            report->rows, json_pack("[s f I i]", name_to_uri(row->name, uri),
                                    round(row->hitter.count * 1000) / 1000,
                                    (json_int_t)row->hitter.segments, row->hitter.packet_size));
    report->omitted += walk->count - kept;
    report->total += walk->total;
    report->stride = MAX(report->stride, walk->stride);
}

static bool add_worker(struct report *report, struct router *router, uint32_t worker)
{
    struct arena arena = {0};
    struct walk walk = {0};
    bool copied = copy_rows(router_worker(router, worker), &walk, &arena);
    long_job_leave();
    if (copied)
        add_rows(report, &walk, router_worker_count(router));
    free(walk.rows);
    arena_free(&arena);
    long_job_return();
    return copied && report->rows;
}

static json_t *demand(struct router *router, const union operation_arguments *arguments,
                      struct error *error)
{
    struct report report = {.rows = json_array(), .stride = 1};
    for (uint32_t worker = 0; worker < router_worker_count(router); worker++) {
        if (!add_worker(&report, router, worker)) {
            json_decref(report.rows);
            return allocated(NULL, error);
        }
    }
    struct capacity capacity = router_usable_cache(router);
    struct layers layers = router_layers(router);
    const struct eviction_policy *fixed = layers_fixed_eviction(&layers);
    return json_pack("{sf si sI ss ss ss? sI so}", "interests", report.total, "stride",
                     report.stride, "capacity", (json_int_t)capacity.amount, "capacity_unit",
                     capacity.in_bytes ? "bytes" : "packets", "eviction",
                     router_eviction(router)->in_force->name, "fixed_eviction",
                     fixed ? fixed->name : NULL, "omitted", (json_int_t)report.omitted, "objects",
                     report.rows);
}

const struct operation demand_operation = {"demand", no_fields, demand, .kind = REQUEST_REPORTS};

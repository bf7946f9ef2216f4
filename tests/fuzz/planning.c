/* The tables that planners read, and the plans that are read back. */
#include <math.h>
#include <stdlib.h>

#include "control/planners/chunk/chunk.h"
#include "control/planners/chunk/reads.h"
#include "control/planners/deploy/saved.h"
#include "control/planners/files/plan_file.h"
#include "tests/fuzz/target.h"
#include "tools/workload/listing.h"

FUZZ_TARGET(demand)
{
    struct error error;
    struct demand_listing listing = {.topology = calloc(1, sizeof(struct topology)), .open = true};
    promise(listing.topology);
    listing.topology->source = "input";
    bool taken = listing_read_table(&listing, fuzz_file(bytes, size), &error);
    for (size_t i = 0; taken && i < listing.row_count; i++)
        promise(listing.rows[i].object < listing.names.count);
    listing_free(&listing);
    return fuzz_verdict(taken, &error);
}

FUZZ_TARGET(traffic_matrix)
{
    struct error error;
    struct arena arena = {0};
    struct traffic_matrix traffic;
    promise(traffic_create(&traffic, fuzz_map(), &arena, &error));
    bool taken = traffic_read(&traffic, fuzz_map(), fuzz_file(bytes, size), &error);
    promise(!taken || (isfinite(traffic.total) && traffic.total > 0));
    arena_free(&arena);
    return fuzz_verdict(taken, &error);
}

/* Both a log of ranges and a profile of popularity. */
FUZZ_TARGET(reads)
{
    const char *path = fuzz_file(bytes, size);
    bool any = false;
    for (int profile = 0; profile < 2; profile++) {
        struct error error;
        struct reads reads = {.size = profile ? MIB : 0};
        bool taken = (profile ? reads_from_popularity : reads_from_ranges)(&reads, path, &error);
        any |= fuzz_verdict(taken, &error);
        reads_free(&reads);
    }
    return any;
}

static bool read_deployment(const char *path, struct arena *arena, struct error *error)
{
    struct saved_deployment plan;
    struct traffic_matrix traffic;
    return deployment_read(path, &plan, arena, error) &&
           deployment_bindings(&plan, fuzz_map(), arena, error) &&
           deployment_loads(&plan, fuzz_map(), arena, error) &&
           deployment_traffic(&plan, fuzz_map(), &traffic, arena, error);
}

/* Of any of the three kinds. */
FUZZ_TARGET(plan)
{
    const char *path = fuzz_file(bytes, size);
    struct error error;
    struct arena arena = {0};
    struct saved_chunking chunking;
    struct plan placement;
    bool taken = fuzz_verdict(plan_read(path, fuzz_map(), &placement, &error), &error);
    taken |= fuzz_verdict(read_deployment(path, &arena, &error), &error);
    taken |= fuzz_verdict(chunking_read(path, &chunking, &arena, &error), &error);
    plan_free(&placement);
    arena_free(&arena);
    return taken;
}

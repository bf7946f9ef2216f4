#include "control/planners/distances.h"

#include <math.h>
#include <stdlib.h>

#include "control/topology/paths.h"

static void fill_row(struct distances *distances, const struct topology *topology, uint32_t root,
                     const struct path *paths)
{
    struct distance *row = &distances->table[(size_t)root * distances->count];
    for (uint32_t i = 0; i < distances->count; i++) {
        const struct path *path = &paths[i];
        uint32_t next =
            path->link == TOPOLOGY_NONE ? i : topology_far_end(&topology->links[path->link], i);
        row[i] = (struct distance){INFINITY, UNREACHABLE, (uint16_t)next};
        if (path->hops == TOPOLOGY_NONE)
            continue;
        row[i].delay = (float)((double)path->delay / MILLISECOND);
        row[i].hops = (uint16_t)path->hops;
        distances->diameter = MAX(distances->diameter, path->hops);
    }
}

struct distances *distances_create(const struct topology *topology, const bool *down,
                                   struct error *error)
{
    size_t count = topology->node_count;
    if (count > DISTANCES_ROUTER_LIMIT) {
        error_set(error, ERROR_INPUT, "%s has %zu routers; the planners take %d at the most",
                  topology->source, count, DISTANCES_ROUTER_LIMIT);
        return NULL;
    }
    struct distances *distances =
        calloc(1, sizeof *distances + count * count * sizeof distances->table[0]);
    struct path *paths = calloc(count, sizeof *paths);
    bool done = allocated(distances, error) && allocated(paths, error);
    if (done)
        distances->count = (uint32_t)count;
    for (uint32_t root = 0; done && root < count; root++)
        if ((done = topology_paths_to(topology, root, down, paths, error)))
            fill_row(distances, topology, root, paths);
    free(paths);
    if (done)
        return distances;
    free(distances);
    return NULL;
}

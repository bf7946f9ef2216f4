#include "control/planners/distances.h"

#include <math.h>
#include <stdlib.h>

#include "control/topology/paths.h"

static void fill_row(struct distances *distances, const struct topology *topology, uint32_t root,
                     const struct topology_path *paths)
{
    struct distance *row = &distances->table[(size_t)root * distances->count];
    for (uint32_t i = 0; i < distances->count; i++) {
        const struct topology_path *path = &paths[i];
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

bool distances_check_size(size_t count, struct error *error)
{
    return count <= DISTANCES_ROUTER_LIMIT ||
           fail_input(error, "the map has %zu routers; the planners take %d at the most", count,
                      DISTANCES_ROUTER_LIMIT);
}

static struct distances *allocate(size_t count, struct error *error)
{
    if (!distances_check_size(count, error))
        return NULL;
    struct distances *distances =
        calloc(1, sizeof *distances + count * count * sizeof distances->table[0]);
    if (distances)
        distances->count = (uint32_t)count;
    return allocated(distances, error);
}

struct distances *distances_create(const struct topology *topology, const bool *down,
                                   struct error *error)
{
    size_t count = topology->node_count;
    struct distances *distances = allocate(count, error);
    struct topology_path *paths = calloc(count, sizeof *paths);
    bool done = distances && allocated(paths, error);
    for (uint32_t root = 0; done && root < count; root++)
        if ((done = topology_paths_to(topology, root, down, paths, error)))
            fill_row(distances, topology, root, paths);
    free(paths);
    if (done)
        return distances;
    free(distances);
    return NULL;
}

struct distances *distances_of_mesh(uint32_t count, struct error *error)
{
    struct distances *distances = allocate(count, error);
    for (uint32_t to = 0; distances && to < count; to++)
        for (uint32_t from = 0; from < count; from++)
            distances->table[(size_t)to * count + from] =
                (struct distance){from != to, from != to, (uint16_t)to};
    if (distances)
        distances->diameter = count > 1;
    return distances;
}

/* Paths of least delay. The planners search from every router, and igraph takes several times as
 * long over each search, most of it to build its graph and lists again. */
#include <stdlib.h>

#include "control/topology/paths.h"

/* Added to each link's nanoseconds, so that fewer links break a tie. */
#define HOP_WEIGHT 0x1p-10

struct neighbour {
    uint32_t node, link;
};

struct queued {
    double length;
    uint32_t node;
};

struct search {
    struct visit {
        uint32_t first, end; /* its neighbours */
        uint32_t place;      /* in the queue; TOPOLOGY_NONE once it has left */
    } * visits;
    struct neighbour *neighbours;
    struct queued *queue; /* a heap, with the shortest on top */
    uint32_t queued;
};

/* By rising number, so that the order of a file's links breaks no tie. */
static void list_neighbours(struct search *search, const struct topology *topology,
                            const bool *down)
{
    for (uint32_t node = 0, first = 0; node < topology->node_count; node++) {
        search->visits[node] = (struct visit){first, first, TOPOLOGY_NONE};
        first += topology->nodes[node].degree;
    }
    for (uint32_t node = 0; node < topology->node_count; node++)
        for (uint32_t i = 0; i < topology->nodes[node].degree; i++) {
            uint32_t link = topology->nodes[node].links[i];
            struct visit *far = &search->visits[topology_far_end(&topology->links[link], node)];
            if (!down || !down[link])
                search->neighbours[far->end++] = (struct neighbour){node, link};
        }
}

static ALWAYS_INLINE void put(struct search *search, uint32_t at, struct queued entry)
{
    search->queue[at] = entry;
    search->visits[entry.node].place = at;
}

static void rise(struct search *search, uint32_t at, struct queued entry)
{
    for (; at && entry.length <= search->queue[(at - 1) / 2].length; at = (at - 1) / 2)
        put(search, at, search->queue[(at - 1) / 2]);
    put(search, at, entry);
}

static struct queued take_nearest(struct search *search)
{
    const struct queued *queue = search->queue;
    struct queued nearest = queue[0], last = queue[--search->queued];
    uint32_t at = 0;
    for (uint32_t child; (child = 2 * at + 1) < search->queued; at = child) {
        child += child + 1 < search->queued && queue[child + 1].length < queue[child].length;
        if (last.length <= queue[child].length)
            break;
        put(search, at, queue[child]);
    }
    put(search, at, last);
    search->visits[nearest.node].place = TOPOLOGY_NONE;
    return nearest;
}

static void spread(struct search *search, const struct topology *topology, struct queued from,
                   struct path *paths)
{
    for (uint32_t i = search->visits[from.node].first; i < search->visits[from.node].end; i++) {
        struct neighbour to = search->neighbours[i];
        uint32_t at = search->visits[to.node].place;
        uint64_t delay = topology->links[to.link].delay;
        double length = from.length + ((double)delay + HOP_WEIGHT);
        if (paths[to.node].hops == TOPOLOGY_NONE)
            at = search->queued++;
        else if (at == TOPOLOGY_NONE || length >= search->queue[at].length)
            continue;
        paths[to.node] =
            (struct path){to.link, paths[from.node].hops + 1, paths[from.node].delay + delay};
        rise(search, at, (struct queued){length, to.node});
    }
}

bool topology_paths_to(const struct topology *topology, uint32_t root, const bool *down,
                       struct path *paths, struct error *error)
{
    struct search search = {calloc(topology->node_count, sizeof *search.visits),
                            calloc(2 * topology->link_count + 1, sizeof *search.neighbours),
                            calloc(topology->node_count, sizeof *search.queue), 1};
    bool done = search.visits && search.neighbours && search.queue;
    if (done) {
        list_neighbours(&search, topology, down);
        for (uint32_t i = 0; i < topology->node_count; i++)
            paths[i] = (struct path){TOPOLOGY_NONE, i == root ? 0 : TOPOLOGY_NONE, 0};
        put(&search, 0, (struct queued){0, root});
        while (search.queued)
            spread(&search, topology, take_nearest(&search), paths);
    }
    free(search.visits);
    free(search.neighbours);
    free(search.queue);
    return done || fail_memory(error);
}

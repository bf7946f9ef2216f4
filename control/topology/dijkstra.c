/* Paths of least delay. The planners search from every router, and igraph takes several times as
 * long over each search, most of it to build its graph and lists again. */
#include <stdlib.h>

#include "common/heap.h"
#include "control/topology/paths.h"

/* Added to each link's nanoseconds, so that fewer links break a tie. */
#define HOP_WEIGHT 0x1p-10

struct adjacent {
    uint32_t node, link;
};

struct visit {
    uint32_t first, end; /* its neighbours */
    uint32_t place;      /* in the queue; TOPOLOGY_NONE once it has left */
};

struct queued {
    double length;
    struct visit *visit;
};

struct path_search {
    struct visit *visits; /* by node */
    struct adjacent *neighbours;
    struct queued *queue; /* a heap, with the shortest on top */
    uint32_t queued;
};

/* By rising number, so that the order of a file's links breaks no tie. */
static void list_neighbours(struct path_search *search, const struct topology *topology,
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
                search->neighbours[far->end++] = (struct adjacent){node, link};
        }
}

static bool is_shorter(const void *a, const void *b)
{
    return ((const struct queued *)a)->length < ((const struct queued *)b)->length;
}

static bool is_no_longer(const void *a, const void *b)
{
    return !is_shorter(b, a);
}

static void note_place(const void *entry, size_t place)
{
    ((const struct queued *)entry)->visit->place = (uint32_t)place;
}

/* An entry rises past its equals, which decides between paths of one length. */
static const struct heap_order rising = {
    .item_size = sizeof(struct queued), .before = is_no_longer, .moved = note_place};
static const struct heap_order sinking = {
    .item_size = sizeof(struct queued), .before = is_shorter, .moved = note_place};

static struct queued take_nearest(struct path_search *search)
{
    struct queued nearest = search->queue[0], last = search->queue[--search->queued];
    heap_sink(sinking, search->queue, search->queued, 0, &last);
    nearest.visit->place = TOPOLOGY_NONE;
    return nearest;
}

static void spread(struct path_search *search, const struct topology *topology, struct queued from,
                   struct topology_path *paths)
{
    const struct topology_path *so_far = &paths[from.visit - search->visits];
    for (uint32_t i = from.visit->first; i < from.visit->end; i++) {
        struct adjacent to = search->neighbours[i];
        uint32_t at = search->visits[to.node].place;
        uint64_t delay = topology->links[to.link].delay;
        double length = from.length + ((double)delay + HOP_WEIGHT);
        if (paths[to.node].hops == TOPOLOGY_NONE)
            at = search->queued++;
        else if (at == TOPOLOGY_NONE || length >= search->queue[at].length)
            continue;
        paths[to.node] = (struct topology_path){to.link, so_far->hops + 1, so_far->delay + delay};
        heap_rise(rising, search->queue, at, &(struct queued){length, &search->visits[to.node]});
    }
}

bool topology_paths_to(const struct topology *topology, uint32_t root, const bool *down,
                       struct topology_path *paths, struct error *error)
{
    struct path_search search = {calloc(topology->node_count, sizeof *search.visits),
                                 calloc(2 * topology->link_count + 1, sizeof *search.neighbours),
                                 calloc(topology->node_count, sizeof *search.queue), 1};
    bool done = search.visits && search.neighbours && search.queue;
    if (done) {
        list_neighbours(&search, topology, down);
        for (uint32_t i = 0; i < topology->node_count; i++)
            paths[i] = (struct topology_path){TOPOLOGY_NONE, i == root ? 0 : TOPOLOGY_NONE, 0};
        search.queue[0] = (struct queued){0, &search.visits[root]};
        while (search.queued)
            spread(&search, topology, take_nearest(&search), paths);
    }
    free(search.visits);
    free(search.neighbours);
    free(search.queue);
    return done || fail_memory(error);
}

#include "control/planners/embed/tree.h"

#include <stdlib.h>

#include "common/random.h"
#include "control/topology/graph.h"

#define VISIT_BUDGET 1e8 /* nodes and links, for counting shortest paths */

/* Cvetkovski and Crovella's heuristic: a link weighs as much as the shortest paths that cross it.
 * On a large map, only those from evenly spaced routers are counted. */
static bool weigh_by_paths(const igraph_t *graph, igraph_vector_t *costs, struct error *error)
{
    igraph_integer_t nodes = igraph_vcount(graph);
    double visits = (double)nodes * (double)(nodes + 2 * igraph_ecount(graph));
    igraph_integer_t stride = (igraph_integer_t)(visits / VISIT_BUDGET) + 1;
    igraph_vector_int_t sources = {0};
    bool done = graph_ok(igraph_vector_int_init(&sources, 0), error);
    for (igraph_integer_t node = stride / 2; done && node < nodes; node += stride)
        done = graph_ok(igraph_vector_int_push_back(&sources, node), error);
    done =
        done && graph_ok(graph_link_betweenness(graph, igraph_vss_vector(&sources), costs), error);
    if (done)
        igraph_vector_scale(costs, -1);
    igraph_vector_int_destroy(&sources);
    return done;
}

static void mark_links(const struct embedding *embedding, const igraph_t *graph,
                       const igraph_vector_int_t *edges, bool *usable)
{
    for (igraph_integer_t i = 0; i < igraph_vector_int_size(edges); i++) {
        igraph_integer_t edge = VECTOR(*edges)[i];
        uint32_t a = (uint32_t)IGRAPH_FROM(graph, edge), b = (uint32_t)IGRAPH_TO(graph, edge);
        usable[topology_link_between(embedding->topology, a, b)] = true;
    }
}

/* Marks the links of the cheapest spanning forest. */
static bool choose_links(const struct embedding *embedding, struct random *random, bool *usable,
                         struct error *error)
{
    igraph_t graph;
    if (!graph_build(embedding->topology, embedding->down, &graph, error))
        return false;
    igraph_vector_t costs = {0};
    igraph_vector_int_t edges = {0};
    bool done = graph_ok(igraph_vector_init(&costs, igraph_ecount(&graph)), error) &&
                graph_ok(igraph_vector_int_init(&edges, 0), error);
    if (embedding->options.tree == TREE_MAX_WEIGHT)
        done = done && weigh_by_paths(&graph, &costs, error);
    else
        for (igraph_integer_t i = 0; done && i < igraph_ecount(&graph); i++)
            VECTOR(costs)[i] = random_unit(random);
    done = done && graph_ok(graph_spanning_forest(&graph, &costs, &edges), error);
    if (done)
        mark_links(embedding, &graph, &edges, usable);
    igraph_vector_int_destroy(&edges);
    igraph_vector_destroy(&costs);
    graph_release(&graph);
    return done;
}

/* Adds to `order`, from `start`, what the usable links reach from a root. Returns the new end. */
static uint32_t search_from(struct embedding *embedding, const bool *usable, uint32_t root,
                            uint32_t start)
{
    const struct topology *topology = embedding->topology;
    uint32_t end = start;
    embedding->nodes[root] = (struct embedded){.parent = TOPOLOGY_NONE, .root = root};
    embedding->order[end++] = root;
    for (uint32_t at = start; at < end; at++) {
        uint32_t node = embedding->order[at];
        struct embedded *parent = &embedding->nodes[node];
        parent->first_child = end;
        for (uint32_t i = 0; i < topology->nodes[node].degree; i++) {
            uint32_t link = topology->nodes[node].links[i];
            uint32_t child = topology_far_end(&topology->links[link], node);
            if (!usable[link] || embedding->nodes[child].root != TOPOLOGY_NONE)
                continue;
            embedding->nodes[child] = (struct embedded){
                .coordinate.depth = parent->coordinate.depth + 1, .parent = node, .root = root};
            embedding->order[end++] = child;
        }
        parent->child_count = end - parent->first_child;
    }
    return end;
}

/* The router with the least sum of distances along the tree. `sizes` is zeroed, by node. */
static uint32_t middle_of(const struct embedding *embedding, uint32_t start, uint32_t end,
                          uint32_t *sizes)
{
    for (uint32_t at = end - 1; at > start; at--) {
        uint32_t node = embedding->order[at];
        if (2 * ++sizes[node] > end - start)
            return node;
        sizes[embedding->nodes[node].parent] += sizes[node];
    }
    return embedding->order[start];
}

static void search_all(struct embedding *embedding, const bool *usable, uint32_t wanted_root,
                       struct random *random, uint32_t *sizes)
{
    uint32_t count = embedding->topology->node_count, start = 0;
    for (uint32_t node = 0; node < count; node++)
        embedding->nodes[node].root = TOPOLOGY_NONE;
    if (wanted_root != TOPOLOGY_NONE)
        start = search_from(embedding, usable, wanted_root, 0);
    for (uint32_t node = 0; node < count; node++) {
        if (embedding->nodes[node].root != TOPOLOGY_NONE)
            continue;
        /* The first search only finds the part, so that its root can be chosen. */
        uint32_t end = search_from(embedding, usable, node, start);
        uint32_t root = embedding->options.tree == TREE_BREADTH_FIRST
                            ? embedding->order[start + random_below(random, end - start)]
                            : middle_of(embedding, start, end, sizes);
        for (uint32_t at = start; at < end; at++)
            embedding->nodes[embedding->order[at]].root = TOPOLOGY_NONE;
        start = search_from(embedding, usable, root, start);
    }
}

bool tree_grow(struct embedding *embedding, struct error *error)
{
    const struct topology *topology = embedding->topology;
    const struct embedding_options *options = &embedding->options;
    uint32_t root = TOPOLOGY_NONE;
    if (options->root && !topology_find(topology, options->root, &root, error))
        return fail_within(error, "root");
    struct random random = {options->seed};
    bool *usable = calloc(topology->link_count + 1, sizeof *usable);
    uint32_t *sizes = calloc(topology->node_count, sizeof *sizes);
    bool done = allocated(usable, error) && allocated(sizes, error);
    if (options->tree != TREE_BREADTH_FIRST)
        done = done && choose_links(embedding, &random, usable, error);
    else
        for (uint32_t i = 0; done && i < topology->link_count; i++)
            usable[i] = !embedding->down[i];
    if (done)
        search_all(embedding, usable, root, &random, sizes);
    free(usable);
    free(sizes);
    return done;
}

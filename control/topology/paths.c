#include "control/topology/paths.h"

#include "control/topology/graph.h"

/* Nodes and links that the all-pairs measures may visit. */
#define VISIT_BUDGET 2e8

/* Every so many nodes is a source. */
static uint32_t source_stride(const struct topology *topology)
{
    double visits = topology->node_count * (topology->node_count + 2.0 * topology->link_count);
    return (uint32_t)(visits / VISIT_BUDGET) + 1;
}

bool topology_measures_are_exact(const struct topology *topology)
{
    return source_stride(topology) == 1;
}

/* The middle one of each stride of nodes; a map's first nodes are often its hubs. */
static bool choose_sources(const struct topology *topology, bool largest_only,
                           igraph_vector_int_t *sources, struct error *error)
{
    uint32_t among = largest_only ? topology->largest_component : topology->node_count;
    uint32_t stride = MIN(source_stride(topology), among), seen = 0;
    bool done = graph_ok(igraph_vector_int_init(sources, 0), error);
    for (uint32_t i = 0; done && i < topology->node_count; i++)
        if ((!largest_only || topology->nodes[i].component == 0) && seen++ % stride == stride / 2)
            done = graph_ok(igraph_vector_int_push_back(sources, i), error);
    return done;
}

bool topology_mean_hops(const struct topology *topology, double *mean, struct error *error)
{
    igraph_t graph;
    if (!graph_build(topology, NULL, &graph, error))
        return false;
    /* A node's normalised closeness is the inverse of its mean distance to those it can reach. */
    igraph_vector_int_t sources = {0};
    igraph_vector_t closeness = {0};
    bool done = choose_sources(topology, true, &sources, error) &&
                graph_ok(igraph_vector_init(&closeness, 0), error) &&
                graph_ok(igraph_closeness(&graph, &closeness, NULL, NULL,
                                          igraph_vss_vector(&sources), IGRAPH_ALL, NULL, true),
                         error);
    *mean = 0;
    igraph_integer_t count = done && topology->link_count ? igraph_vector_size(&closeness) : 0;
    for (igraph_integer_t i = 0; i < count; i++)
        *mean += 1 / VECTOR(closeness)[i] / (double)count;
    igraph_vector_destroy(&closeness);
    igraph_vector_int_destroy(&sources);
    graph_release(&graph);
    return done;
}

bool topology_betweenness(const struct topology *topology, double *shares, struct error *error)
{
    igraph_t graph;
    if (!graph_build(topology, NULL, &graph, error))
        return false;
    igraph_vector_int_t sources = {0};
    igraph_vector_t paths = {0};
    bool done =
        choose_sources(topology, false, &sources, error) &&
        graph_ok(igraph_vector_init(&paths, 0), error) &&
        graph_ok(graph_node_betweenness(&graph, igraph_vss_vector(&sources), &paths), error);
    double count = topology->node_count;
    for (uint32_t i = 0; done && i < topology->node_count; i++) {
        double all = VECTOR(paths)[i] * count / (double)igraph_vector_int_size(&sources);
        shares[i] = count > 2 ? all / ((count - 1) * (count - 2) / 2) : 0;
    }
    igraph_vector_destroy(&paths);
    igraph_vector_int_destroy(&sources);
    graph_release(&graph);
    return done;
}

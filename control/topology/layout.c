#include <math.h>

#include "control/topology/graph.h"
#include "control/topology/paths.h"

enum { SPRING_ROUNDS = 500, RELAXING_ROUNDS = 20, SMALL_MAP = 1000 };

static bool is_located(const struct topology_node *node)
{
    return !isnan(node->latitude) && !isnan(node->longitude);
}

/* Beside the mean of its neighbours, turned by the golden angle so that siblings do not overlap. */
static struct position among_neighbours(const struct topology *topology, uint32_t index,
                                        const struct position *positions, double offset)
{
    const struct topology_node *node = &topology->nodes[index];
    struct position mean = {offset * cos(2.4 * index), offset * sin(2.4 * index)};
    for (uint32_t i = 0; i < node->degree; i++) {
        uint32_t neighbour = topology_far_end(&topology->links[node->links[i]], index);
        mean.x += positions[neighbour].x / node->degree;
        mean.y += positions[neighbour].y / node->degree;
    }
    return mean;
}

static void place_on_globe(const struct topology *topology, uint32_t located,
                           struct position *positions)
{
    struct position centre = {0};
    const struct topology_node *nodes = topology->nodes;
    for (uint32_t i = 0; i < topology->node_count; i++)
        if (is_located(&nodes[i]))
            centre.x += nodes[i].longitude / located, centre.y += nodes[i].latitude / located;
    double spread = 0;
    for (uint32_t i = 0; i < topology->node_count; i++) {
        positions[i] = (struct position){0};
        if (is_located(&nodes[i]))
            positions[i] =
                (struct position){(nodes[i].longitude - centre.x) * cos(centre.y * M_PI / 180),
                                  nodes[i].latitude - centre.y};
        spread += hypot(positions[i].x, positions[i].y) / located;
    }
    for (int round = 0; round < RELAXING_ROUNDS; round++)
        for (uint32_t i = 0; i < topology->node_count; i++)
            if (!is_located(&nodes[i]))
                positions[i] = among_neighbours(topology, i, positions, spread / 8);
}

static bool place_by_springs(const struct topology *topology, struct position *positions,
                             struct error *error)
{
    igraph_t graph;
    if (!graph_build(topology, NULL, &graph, error))
        return false;
    igraph_matrix_t places = {0};
    uint32_t count = topology->node_count;
    bool done =
        graph_ok(igraph_matrix_init(&places, 0, 0), error) &&
        graph_ok(igraph_layout_fruchterman_reingold(
                     &graph, &places, false, count <= SMALL_MAP ? SPRING_ROUNDS : SPRING_ROUNDS / 5,
                     sqrt(count), IGRAPH_LAYOUT_AUTOGRID, NULL, NULL, NULL, NULL, NULL),
                 error);
    for (uint32_t i = 0; done && i < count; i++)
        positions[i] = (struct position){MATRIX(places, i, 0), MATRIX(places, i, 1)};
    igraph_matrix_destroy(&places);
    graph_release(&graph);
    return done;
}

bool topology_layout(const struct topology *topology, struct position *positions,
                     struct error *error)
{
    uint32_t located = 0;
    for (uint32_t i = 0; i < topology->node_count; i++)
        located += is_located(&topology->nodes[i]);
    if (2 * located <= topology->node_count)
        return place_by_springs(topology, positions, error);
    place_on_globe(topology, located, positions);
    return true;
}

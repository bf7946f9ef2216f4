#include "control/topology/graph.h"

#include <pthread.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/sort.h"

/* igraph reports an error again at each level it passes; the first text is the cause. */
static pthread_mutex_t in_use = PTHREAD_MUTEX_INITIALIZER;
static char reason[512];
static bool out_of_memory; /* its GML parser passes that on as a fault of the file */
static jmp_buf on_fatal;

static void remember(const char *text, const char *file, int line, igraph_error_t status)
{
    if (!*reason)
        snprintf(reason, sizeof reason, "%s", text);
    out_of_memory |= status == IGRAPH_ENOMEM;
    IGRAPH_FINALLY_FREE();
}

/* igraph aborts if this returns. Its state is doubtful by now, so what it holds is not freed. */
static void leave_igraph(const char *text, const char *file, int line)
{
    snprintf(reason, sizeof reason, "%s", text);
    IGRAPH_FINALLY_CLEAN(IGRAPH_FINALLY_STACK_SIZE());
    longjmp(on_fatal, 1);
}

void graph_prepare(uint64_t seed)
{
    *reason = '\0';
    out_of_memory = false;
    igraph_set_error_handler(remember);
    igraph_set_warning_handler(igraph_warning_handler_ignore);
    igraph_set_attribute_table(&igraph_cattribute_table);
    igraph_rng_seed(igraph_rng_default(), seed);
}

bool graph_ok(igraph_error_t status, struct error *error)
{
    if (status == IGRAPH_SUCCESS)
        return true;
    if (status == IGRAPH_ENOMEM || out_of_memory)
        return fail_memory(error);
    return fail_input(error, "%s", *reason ? reason : igraph_strerror(status));
}

static bool read_or_leave(igraph_t *graph, FILE *stream, bool is_xml, struct error *error)
{
    if (setjmp(on_fatal))
        return out_of_memory ? fail_memory(error) : fail_system(error, "igraph failed: %s", reason);
    return graph_ok(is_xml ? igraph_read_graph_graphml(graph, stream, 0)
                           : igraph_read_graph_gml(graph, stream),
                    error);
}

bool graph_read(igraph_t *graph, FILE *stream, bool is_xml, struct error *error)
{
    graph_prepare(1);
    igraph_fatal_handler_t *before = igraph_set_fatal_handler(leave_igraph);
    bool read = read_or_leave(graph, stream, is_xml, error);
    igraph_set_fatal_handler(before);
    return read;
}

bool graph_build(const struct topology *topology, const bool *down, igraph_t *graph,
                 struct error *error)
{
    igraph_integer_t *ends = calloc(2 * topology->link_count + 1, sizeof *ends), count = 0;
    if (!ends)
        return fail_memory(error);
    for (uint32_t i = 0; i < 2 * topology->link_count; i++)
        if (!down || !down[i / 2])
            ends[count++] = topology->links[i / 2].ends[i % 2];
    pthread_mutex_lock(&in_use);
    graph_prepare(1);
    igraph_vector_int_t view = graph_view(ends, count);
    igraph_error_t status = igraph_create(graph, &view, topology->node_count, IGRAPH_UNDIRECTED);
    free(ends);
    if (graph_ok(status, error))
        return true;
    pthread_mutex_unlock(&in_use);
    return false;
}

void graph_release(igraph_t *graph)
{
    igraph_destroy(graph);
    pthread_mutex_unlock(&in_use);
}

static int larger_first(const void *first, const void *second, void *sizes)
{
    igraph_integer_t a = *(const igraph_integer_t *)first, b = *(const igraph_integer_t *)second;
    const igraph_integer_t *size = sizes;
    return compare_then(COMPARE(size[b], size[a]), COMPARE(a, b));
}

static bool rank_components(struct topology *topology, const igraph_integer_t *membership,
                            igraph_integer_t *sizes, size_t count, struct error *error)
{
    igraph_integer_t *order = calloc(2 * count, sizeof *order);
    if (!order)
        return fail_memory(error);
    igraph_integer_t *rank = order + count;
    for (size_t i = 0; i < count; i++)
        order[i] = (igraph_integer_t)i;
    qsort_r(order, count, sizeof *order, larger_first, sizes);
    for (size_t i = 0; i < count; i++)
        rank[order[i]] = (igraph_integer_t)i;
    for (uint32_t i = 0; i < topology->node_count; i++)
        topology->nodes[i].component = (uint32_t)rank[membership[i]];
    topology->component_count = (uint32_t)count;
    topology->largest_component = (uint32_t)sizes[order[0]];
    free(order);
    return true;
}

bool graph_number_components(struct topology *topology, struct error *error)
{
    igraph_t graph;
    if (!graph_build(topology, NULL, &graph, error))
        return false;
    igraph_vector_int_t membership = {0}, sizes = {0};
    igraph_integer_t count;
    bool done =
        graph_ok(igraph_vector_int_init(&membership, 0), error) &&
        graph_ok(igraph_vector_int_init(&sizes, 0), error) &&
        graph_ok(igraph_connected_components(&graph, &membership, &sizes, &count, IGRAPH_WEAK),
                 error) &&
        rank_components(topology, VECTOR(membership), VECTOR(sizes), (size_t)count, error);
    igraph_vector_int_destroy(&membership);
    igraph_vector_int_destroy(&sizes);
    graph_release(&graph);
    return done;
}

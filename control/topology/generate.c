/* Maps made from a description such as "tree:2:4". Their nodes are named 0, 1, 2... */
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "common/text/units.h"
#include "control/topology/formats.h"
#include "control/topology/graph.h"

struct shape {
    double nodes, links;
};

struct generator {
    const char *name, *usage;
    int arguments;
    bool seeded, second_is_chance;
    struct shape (*measure)(const double *values);
    igraph_error_t (*make)(igraph_t *graph, igraph_integer_t nodes, const double *values);
};

static struct shape measure_line(const double *values)
{
    return (struct shape){values[0], values[0]};
}

static igraph_error_t make_line(igraph_t *graph, igraph_integer_t nodes, const double *values)
{
    return igraph_ring(graph, nodes, IGRAPH_UNDIRECTED, false, false);
}

static struct shape measure_tree(const double *values)
{
    double nodes = values[0] == 1 ? values[1] : (pow(values[0], values[1]) - 1) / (values[0] - 1);
    return (struct shape){round(nodes), nodes};
}

static igraph_error_t make_tree(igraph_t *graph, igraph_integer_t nodes, const double *values)
{
    return igraph_kary_tree(graph, nodes, (igraph_integer_t)values[0], IGRAPH_TREE_UNDIRECTED);
}

static struct shape measure_barabasi(const double *values)
{
    return (struct shape){values[0], values[0] * values[1]};
}

static igraph_error_t make_barabasi(igraph_t *graph, igraph_integer_t nodes, const double *values)
{
    /* igraph adds a constant to each degree; the model has none, but the first node needs some. */
    return igraph_barabasi_game(graph, nodes, 1, (igraph_integer_t)values[1], NULL, true, 1e-6,
                                IGRAPH_UNDIRECTED, IGRAPH_BARABASI_PSUMTREE, NULL);
}

static struct shape measure_erdos(const double *values)
{
    return (struct shape){values[0], values[0] * (values[0] - 1) / 2 * values[1]};
}

static igraph_error_t make_erdos(igraph_t *graph, igraph_integer_t nodes, const double *values)
{
    return graph_erdos_renyi(graph, nodes, values[1]);
}

static const struct generator generators[] = {
    {"line", "NODES", 1, false, false, measure_line, make_line},
    {"tree", "FANOUT:LEVELS", 2, false, false, measure_tree, make_tree},
    {"barabasi-albert", "NODES:LINKS_A_NODE[:SEED]", 2, true, false, measure_barabasi,
     make_barabasi},
    {"erdos-renyi", "NODES:LINK_CHANCE[:SEED]", 2, true, true, measure_erdos, make_erdos},
};

static const struct generator *generator_of(const char *source)
{
    for (size_t i = 0; i < COUNT_OF(generators); i++) {
        size_t size = strlen(generators[i].name);
        if (strncasecmp(source, generators[i].name, size) == 0 && source[size] == ':')
            return &generators[i];
    }
    return NULL;
}

bool topology_is_generated(const char *source)
{
    return generator_of(source);
}

static bool read_values(const struct generator *generator, char *rest, double *values,
                        struct error *error)
{
    int count = 0;
    bool good = true;
    for (char *word; good && count < 3 && (word = strsep(&rest, ":")); count++) {
        uint64_t whole = 0;
        if (count == 1 && generator->second_is_chance) {
            good = parse_real(word, &values[1], error) && values[1] >= 0 && values[1] <= 1;
        } else {
            good = parse_count(word, &whole, error) && (whole || count == 2) && whole <= UINT32_MAX;
            values[count] = (double)whole;
        }
    }
    if (!good || rest || count < generator->arguments ||
        count > generator->arguments + generator->seeded)
        return fail_input(error, "expected %s:%s", generator->name, generator->usage);
    return true;
}

static bool copy_graph(struct draft *draft, const igraph_t *graph, struct error *error)
{
    for (igraph_integer_t i = 0; i < igraph_vcount(graph); i++) {
        char id[24];
        snprintf(id, sizeof id, "%u", (unsigned)i);
        if (!draft_declare(draft, id, error))
            return false;
    }
    for (igraph_integer_t i = 0; i < igraph_ecount(graph); i++) {
        struct topology_link link = BLANK_LINK;
        link.ends[0] = (uint32_t)IGRAPH_FROM(graph, i);
        link.ends[1] = (uint32_t)IGRAPH_TO(graph, i);
        if (!draft_link(draft, &link, error))
            return false;
    }
    return true;
}

static bool make(struct draft *draft, const struct generator *generator, const double *values,
                 struct error *error)
{
    struct shape shape = generator->measure(values);
    if (shape.nodes > TOPOLOGY_NODE_LIMIT || shape.links > TOPOLOGY_LINK_LIMIT)
        return fail_input(error, "%.3g nodes and %.3g links; the limits are %s and %s", shape.nodes,
                          shape.links, format_count(TOPOLOGY_NODE_LIMIT).text,
                          format_count(TOPOLOGY_LINK_LIMIT).text);
    igraph_t graph;
    graph_prepare((uint64_t)values[2]);
    if (!graph_ok(generator->make(&graph, (igraph_integer_t)shape.nodes, values), error))
        return false;
    bool copied = copy_graph(draft, &graph, error);
    igraph_destroy(&graph);
    return copied;
}

bool generate(struct draft *draft, struct error *error)
{
    struct topology *topology = draft->topology;
    const struct generator *generator = generator_of(topology->source);
    const char *arguments = strchr(topology->source, ':') + 1;
    char *copy = arena_copy_text(&topology->arena, arguments);
    double values[3] = {0, 0, 1};
    topology->format = "generated";
    if (!copy)
        return fail_memory(error);
    return (read_values(generator, copy, values, error) && make(draft, generator, values, error)) ||
           draft_blame(draft, error);
}

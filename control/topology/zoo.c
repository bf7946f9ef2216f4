/* GraphML and GML, as the Internet Topology Zoo, NetworkX and Gephi write them. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/text/text.h"
#include "common/text/units.h"
#include "control/topology/formats.h"
#include "control/topology/graph.h"
#include "control/topology/link_values.h"
#include "control/topology/screen.h"

/* The attributes of a graph's nodes, or of its edges. */
struct attributes {
    const igraph_t *graph;
    bool of_edges;
    igraph_strvector_t names;
    igraph_vector_int_t types;
    char number[32];
};

/* An attribute's value as text, until the next call; empty where it is unset. */
static const char *value_of(struct attributes *all, igraph_integer_t index, igraph_integer_t item)
{
    const char *name = igraph_strvector_get(&all->names, index);
    if (VECTOR(all->types)[index] == IGRAPH_ATTRIBUTE_STRING)
        return all->of_edges ? EAS(all->graph, name, item) : VAS(all->graph, name, item);
    if (VECTOR(all->types)[index] != IGRAPH_ATTRIBUTE_NUMERIC)
        return "";
    double number = all->of_edges ? EAN(all->graph, name, item) : VAN(all->graph, name, item);
    snprintf(all->number, sizeof all->number, "%.16g", number);
    return isnan(number) ? "" : all->number;
}

static const char *value_named(struct attributes *all, const char *name, const char *other,
                               igraph_integer_t item)
{
    for (igraph_integer_t i = 0; i < igraph_strvector_size(&all->names); i++)
        if (text_same_key(igraph_strvector_get(&all->names, i), name) && *value_of(all, i, item))
            return value_of(all, i, item);
    return other ? value_named(all, other, NULL, item) : "";
}

static bool read_real(const char *text, const char *what, double least, double most, double *value,
                      struct error *error)
{
    if (!*text || (parse_real(text, value, error) && *value >= least && *value <= most))
        return true;
    return fail_input(error, "the %s '%.100s' is not a number from %g to %g", what, text, least,
                      most);
}

static bool copy_node(struct draft *draft, struct attributes *all, uint32_t index,
                      struct error *error)
{
    struct topology_node *node =
        draft_declare(draft, value_named(all, "id", "label", index), error);
    if (!node)
        return fail_within(error, "node number %u", index + 1);
    return (draft_label(draft, index, value_named(all, "label", "name", index), error) &&
            read_real(value_named(all, "latitude", "lat", index), "latitude", -90, 90,
                      &node->latitude, error) &&
            read_real(value_named(all, "longitude", "lon", index), "longitude", -360, 360,
                      &node->longitude, error) &&
            read_real(value_named(all, "population", NULL, index), "population", 0, 1e15,
                      &node->population, error)) ||
           fail_within(error, "node '%s'", node->id);
}

static bool copy_link(struct draft *draft, struct attributes *all, igraph_integer_t index,
                      struct error *error)
{
    struct topology_link link = BLANK_LINK;
    link.ends[0] = (uint32_t)IGRAPH_TO(all->graph, index);
    link.ends[1] = (uint32_t)IGRAPH_FROM(all->graph, index);
    const struct topology_node *nodes = draft->topology->nodes;
    for (igraph_integer_t i = 0; i < igraph_strvector_size(&all->names); i++) {
        enum link_property property = link_property_named(igraph_strvector_get(&all->names, i));
        const char *text = property == LINK_PROPERTY_COUNT ? "" : value_of(all, i, index);
        if (*text && !link_set(&link, property, text, error))
            return fail_within(error, "the link from '%s' to '%s'", nodes[link.ends[0]].id,
                               nodes[link.ends[1]].id);
    }
    return draft_link(draft, &link, error);
}

static bool copy_graph(struct draft *draft, const igraph_t *graph, struct error *error)
{
    struct attributes nodes = {.graph = graph}, edges = {graph, .of_edges = true};
    bool done = graph_ok(igraph_strvector_init(&nodes.names, 0), error) &&
                graph_ok(igraph_strvector_init(&edges.names, 0), error) &&
                graph_ok(igraph_vector_int_init(&nodes.types, 0), error) &&
                graph_ok(igraph_vector_int_init(&edges.types, 0), error) &&
                graph_ok(igraph_cattribute_list(graph, NULL, NULL, &nodes.names, &nodes.types,
                                                &edges.names, &edges.types),
                         error);
    for (igraph_integer_t i = 0; done && i < igraph_vcount(graph); i++)
        done = copy_node(draft, &nodes, (uint32_t)i, error);
    for (igraph_integer_t i = 0; done && i < igraph_ecount(graph); i++)
        done = copy_link(draft, &edges, i, error);
    for (struct attributes *all = &nodes; all; all = all == &nodes ? &edges : NULL) {
        if (all->names.stor_begin)
            igraph_strvector_destroy(&all->names);
        igraph_vector_int_destroy(&all->types);
    }
    return done;
}

static bool parse(struct draft *draft, char *text, bool is_xml, struct error *error)
{
    FILE *stream = fmemopen(text, strlen(text), "r");
    if (!stream)
        return fail_memory(error);
    igraph_t graph;
    bool done = graph_read(&graph, stream, is_xml, error);
    fclose(stream);
    if (done) {
        done = copy_graph(draft, &graph, error);
        igraph_destroy(&graph);
    }
    return done;
}

static bool is_gml(const char *text)
{
    for (const char *word = text; (word = strcasestr(word, "graph")); word++) {
        const char *after = word + strlen("graph");
        if ((word == text || strchr(" \t\n\"", word[-1])) && after[strspn(after, " \t\n")] == '[')
            return true;
    }
    return false;
}

static bool read_gml(struct draft *draft, char *text, struct error *error)
{
    return (gml_screen(draft, text, error) && parse(draft, text, false, error)) ||
           draft_blame(draft, error);
}

const struct topology_format gml_format = {"gml", is_gml, read_gml};

static bool is_graphml(const char *text)
{
    return text[strspn(text, " \t\n")] == '<' &&
           (strstr(text, "<graphml") || strstr(text, "<?xml"));
}

/* Overwrites each `old` with a text of the same length, so that line numbers hold. */
static void overwrite(char *text, const char *old, const char *new)
{
    for (size_t size = strlen(old); (text = strstr(text, old));)
        text = mempcpy(text, new, size);
}

static void mend_graphml(char *text)
{
    /* The text is UTF-8 by now, whatever its declaration says. */
    char *end = strncmp(text, "<?xml", 5) == 0 ? strstr(text, "?>") : NULL;
    for (char *at = strstr(text, "encoding"); end && at && at < end; at++)
        *at = *at == '\n' ? '\n' : ' ';
    /* Not a GraphML type, but old NetworkX wrote it, and igraph refuses it. */
    overwrite(text, "attr.type=\"integer\"", "attr.type=\"long\"   ");
}

/* Moves the "Line 3: " of the XML parser to where other errors have it. */
static bool blame_xml(struct draft *draft, size_t skipped_lines, struct error *error)
{
    char *rest = NULL;
    size_t line = strncmp(error->text, "Line ", 5) == 0 ? strtoul(error->text + 5, &rest, 10) : 0;
    if (line && strncmp(rest, ": ", 2) == 0) {
        memmove(error->text, rest + 2, strlen(rest + 2) + 1);
        draft->line = skipped_lines + line;
    }
    return draft_blame(draft, error);
}

/* igraph makes up a node for each unknown end of an edge, which would hide a typing error. Only
 * its count can tell, since entities give one id several spellings. */
static bool check_declared(struct draft *draft, const struct graphml_ids *ids, struct error *error)
{
    if (!ids->line || draft->topology->node_count <= ids->declared)
        return true;
    draft->line = ids->line;
    error_set(error, ERROR_INPUT, "unknown node \"%s\"; no <node> has that id", ids->undeclared);
    return draft_blame(draft, error);
}

static bool read_graphml(struct draft *draft, char *text, struct error *error)
{
    char *start = text + strspn(text, " \t\n"); /* XML allows nothing before its declaration */
    mend_graphml(start);
    struct graphml_ids ids;
    if (!graphml_screen(draft, text, &ids, error))
        return draft_blame(draft, error);
    if (!parse(draft, start, true, error))
        return blame_xml(draft, screen_line_at(text, start) - 1, error);
    return check_declared(draft, &ids, error);
}

const struct topology_format graphml_format = {"graphml", is_graphml, read_graphml};

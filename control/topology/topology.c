#include "control/topology/topology.h"

#include <stdlib.h>
#include <string.h>

#include "common/text/text.h"
#include "common/text/text_file.h"
#include "control/topology/formats.h"

/* In the order they are tried; anything may be an edge list, so that comes last. */
static const struct topology_format *const formats[] = {
    &graphml_format, &gml_format, &minindn_format, &ndnsim_format, &cch_format, &edge_list_format,
};

static bool read_file(struct draft *draft, struct error *error)
{
    size_t size;
    char *text = text_file_read(draft->topology->source, TOPOLOGY_FILE_LIMIT, &size, error);
    if (!text)
        return false;
    const struct topology_format *const *format = formats;
    while ((*format)->recognises && !(*format)->recognises(text))
        format++;
    draft->topology->format = (*format)->name;
    bool read = (*format)->read(draft, text, error);
    free(text);
    return read;
}

static bool fill(struct draft *draft, const char *source, uint64_t default_delay,
                 struct error *error)
{
    struct topology *topology = draft->topology;
    if (!(topology->source = arena_copy_text(&topology->arena, source)))
        return fail_memory(error);
    return (topology_is_generated(source) ? generate : read_file)(draft, error) &&
           draft_finish(draft, default_delay, error);
}

struct topology *topology_load(const char *source, uint64_t default_delay, struct error *error)
{
    struct draft draft = {.topology = allocated(calloc(1, sizeof *draft.topology), error)};
    if (draft.topology && fill(&draft, source, default_delay, error))
        return draft.topology;
    topology_free(draft.topology);
    return NULL;
}

void topology_free(struct topology *topology)
{
    if (!topology)
        return;
    free(topology->nodes);
    free(topology->links);
    dictionary_free(&topology->ids);
    dictionary_free(&topology->labels);
    arena_free(&topology->arena);
    free(topology);
}

static const char *name_at(const void *table, size_t row)
{
    const struct topology *topology = table;
    if (row < topology->node_count)
        return topology->nodes[row].id;
    row -= topology->node_count;
    return topology->node_of_label && row < topology->labels.count ? topology->labels.texts[row]
                                                                   : NULL;
}

static bool fail_repeated(const struct topology *topology, const char *label, struct error *error)
{
    error_set(error, ERROR_INPUT, "several nodes are labelled '%.100s'; use one of the ids", label);
    for (uint32_t i = 0, shown = 0; i < topology->node_count && shown < 12; i++)
        if (topology->nodes[i].label && strcmp(topology->nodes[i].label, label) == 0)
            error_append(error, "%s %.60s", shown++ ? "," : "", topology->nodes[i].id);
    return false;
}

bool topology_find(const struct topology *topology, const char *name, uint32_t *node,
                   struct error *error)
{
    if ((*node = dictionary_find(&topology->ids, name)) != DICTIONARY_ABSENT)
        return true;
    uint32_t label = dictionary_find(&topology->labels, name);
    if (label != DICTIONARY_ABSENT && topology->node_of_label)
        return (*node = topology->node_of_label[label]) != TOPOLOGY_NONE ||
               fail_repeated(topology, name, error);
    /* Names are data, so one that differs in case is only suggested. */
    long near = text_choose(name, "node", name_at, topology, error);
    if (near >= 0)
        error_set(error, ERROR_INPUT, "unknown node '%.100s'; did you mean '%.100s'?", name,
                  name_at(topology, (size_t)near));
    return false;
}

uint32_t topology_link_between(const struct topology *topology, uint32_t a, uint32_t b)
{
    const struct topology_node *node = &topology->nodes[a];
    for (uint32_t i = 0; i < node->degree; i++)
        if (topology_far_end(&topology->links[node->links[i]], a) == b)
            return node->links[i];
    return TOPOLOGY_NONE;
}

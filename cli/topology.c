#include "cli/command.h"
#include "control/topology/describe.h"
#include "control/topology/link_values.h"
#include "control/topology/paths.h"
#include "tools/report/rows.h"

struct options {
    const char *file;
    uint64_t delay;
    bool nodes, links, json;
};

static const struct field fields[] = {
    {"file", FIELD_PATH, offsetof(struct options, file),
     "a map, or line:N, tree:FANOUT:LEVELS, barabasi-albert:N:M[:SEED], erdos-renyi:N:P[:SEED]",
     .required = true, .positional = true},
    {"delay", FIELD_DURATION, offsetof(struct options, delay),
     "of a link with no delay or coordinates in the map", "1ms", .most = LINK_DELAY_LIMIT},
    {"nodes", FIELD_BOOL, offsetof(struct options, nodes), .help = "list the nodes too"},
    {"links", FIELD_BOOL, offsetof(struct options, links), .help = "list the links too"},
    JSON_FLAG(struct options),
    {0},
};

static json_t *describe(const struct topology *topology, const struct options *options,
                        double mean_hops)
{
    json_t *notes = json_array();
    for (size_t i = 0; i < topology->note_count; i++)
        json_array_append_new(notes, json_string(topology->notes[i]));
    return json_pack("{ss si si si si sf sb so so* so*}", "read_as", topology->format, "nodes",
                     topology->node_count, "links", topology->link_count, "components",
                     topology->component_count, "largest_component", topology->largest_component,
                     "mean_hops", mean_hops, "mean_hops_exact",
                     topology_measures_are_exact(topology), "notes", notes, "node_list",
                     options->nodes ? topology_nodes_json(topology) : NULL, "link_list",
                     options->links ? topology_links_json(topology) : NULL);
}

static bool print_list(json_t *list, struct error *error)
{
    putchar('\n');
    bool printed = allocated(list, error) && rows_print_table(list, NULL, stdout, error);
    json_decref(list);
    return printed;
}

static bool print(struct invocation *call, const struct topology *topology,
                  const struct options *options)
{
    double mean_hops;
    topology_log_notes(topology);
    if (!topology_mean_hops(topology, &mean_hops, call->error))
        return false;
    if (options->json)
        return command_print_json(call, describe(topology, options, mean_hops));
    printf("read as     %s\nnodes       %u\nlinks       %u\n", topology->format,
           topology->node_count, topology->link_count);
    printf("components  %u, the largest of %u nodes\nmean hops   %.4f%s\n",
           topology->component_count, topology->largest_component, mean_hops,
           topology_measures_are_exact(topology) ? "" : ", from a sample of nodes");
    return (!options->nodes || print_list(topology_nodes_json(topology), call->error)) &&
           (!options->links || print_list(topology_links_json(topology), call->error));
}

static bool run(struct invocation *call)
{
    struct options options = {0};
    if (!command_bind(call, &options))
        return false;
    struct topology *topology = topology_load(options.file, options.delay, call->error);
    bool done = topology && print(call, topology, &options);
    topology_free(topology);
    return done;
}

const struct command topology_command = {
    {"cairn topology",
     "Describes a network map as it was understood.\n"
     "Reads GraphML, GML, Rocketfuel, Mini-NDN, ndnSIM and edge lists, recognised by content.",
     fields, "cairn topology tree:2:4 --links"},
    .run = run};

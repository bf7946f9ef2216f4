/* The files that describe a network and its workload. */
#include <math.h>
#include <stdlib.h>

#include "common/rpc/host_port.h"
#include "control/topology/describe.h"
#include "control/topology/paths.h"
#include "control/topology/population.h"
#include "tests/fuzz/target.h"
#include "tools/lab/hosts.h"
#include "tools/workload/trace.h"

static void check_topology(const struct topology *topology)
{
    struct error error;
    promise(topology->node_count && topology->largest_component <= topology->node_count);
    for (uint32_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        promise(link->ends[0] != link->ends[1]);
        promise(topology_link_between(topology, link->ends[0], link->ends[1]) == i);
        promise(link->bandwidth >= 0 &&
                (isnan(link->loss) || (link->loss >= 0 && link->loss <= 1)));
    }
    for (uint32_t i = 0, found; i < topology->node_count; i++)
        promise(topology_find(topology, topology->nodes[i].id, &found, &error) && found == i);
    json_t *nodes = topology_nodes_json(topology), *links = topology_links_json(topology);
    promise(json_array_size(nodes) == topology->node_count);
    promise(json_array_size(links) == topology->link_count);
    json_decref(nodes);
    json_decref(links);
    struct topology_path *paths = calloc(topology->node_count, sizeof *paths);
    promise(paths && topology_paths_to(topology, 0, NULL, paths, &error));
    free(paths);
}

FUZZ_TARGET(topology)
{
    struct error error;
    struct topology *topology = topology_load(fuzz_file(bytes, size), MILLISECOND, &error);
    bool taken = fuzz_verdict(topology, &error);
    if (taken)
        check_topology(topology);
    topology_free(topology);
    return taken;
}

FUZZ_TARGET(trace)
{
    struct error error;
    struct trace *trace = trace_open(fuzz_file(bytes, size), &error);
    struct trace_request request;
    bool taken = trace;
    for (uint64_t time = 0; taken && (taken = trace_next(trace, &request, &error)) && request.name;
         time = request.time) {
        promise(request.time >= time && request.size <= TRACE_SIZE_LIMIT);
        promise(*request.name && strlen(request.name) <= TRACE_NAME_LIMIT);
        promise(!request.node == !trace_has_nodes(trace));
    }
    trace_close(trace);
    return fuzz_verdict(taken, &error);
}

FUZZ_TARGET(population)
{
    struct error error;
    double people[3];
    bool taken = population_read(fuzz_map(), fuzz_file(bytes, size), people, &error);
    for (size_t i = 0; taken && i < COUNT_OF(people); i++)
        promise(isfinite(people[i]) && people[i] >= 0);
    return fuzz_verdict(taken, &error);
}

/* An address goes into configurations as it is. */
FUZZ_TARGET(hosts)
{
    struct error error;
    struct arena arena = {0};
    struct host_port parsed;
    const char *hosts[3];
    bool taken = hosts_read(fuzz_map(), fuzz_file(bytes, size), hosts, &arena, &error);
    for (size_t i = 0; taken && i < COUNT_OF(hosts); i++)
        promise(!strpbrk(hosts[i], "\"'\\ \n") &&
                host_port_parse(hosts[i], &parsed, &arena, &error));
    arena_free(&arena);
    return fuzz_verdict(taken, &error);
}

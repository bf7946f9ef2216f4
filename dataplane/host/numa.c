#include "dataplane/host/numa.h"

struct first_line numa_cores(const char *root, int node)
{
    return host_read(root, "/sys/devices/system/node/node%d/cpulist", node);
}

int numa_node_of(const char *root, int core)
{
    for (int node = 0; node < NUMA_NODE_LIMIT; node++)
        if (host_list_has(numa_cores(root, node).text, (uint64_t)core))
            return node;
    return 0;
}

bool numa_may_use(const char *root, int node)
{
    FILE *file = host_open(root, "/proc/self/status");
    if (!file)
        return true;
    bool allowed = true;
    char line[512], nodes[256];
    while (fgets(line, sizeof line, file))
        if (sscanf(line, "Mems_allowed_list: %255s", nodes) == 1)
            allowed = host_list_has(nodes, (uint64_t)node);
    fclose(file);
    return allowed;
}

/* Which cores are on which NUMA node. */
#pragma once

#include "dataplane/host/files.h"

enum { NUMA_NODE_LIMIT = 32, NUMA_ANY = -1 };

/* A list such as 2-5,8; "" for a node that has no core, or that is not there. */
struct first_line numa_cores(const char *root, int node);

/* 0 on a host that tells of no nodes. */
int numa_node_of(const char *root, int core);

/* Whether this process's cpuset lets it have memory on a node. */
bool numa_may_use(const char *root, int node);

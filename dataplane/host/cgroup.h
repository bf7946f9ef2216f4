/* The limits that this process's control groups set, in either version of them. */
#pragma once

#include "common/base.h"

struct cgroup_limit {
    uint64_t bytes;  /* UINT64_MAX where there is no limit */
    char file[1024]; /* the one that sets it */
};

/* The lowest limit on memory, of its own group and of all those above. */
struct cgroup_limit cgroup_memory(const char *root);

/* How much more it may take in hugepages of a size. */
struct cgroup_limit cgroup_hugepages(const char *root, uint64_t page_size);

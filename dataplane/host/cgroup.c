#include "dataplane/host/cgroup.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "common/text/text.h"
#include "dataplane/host/files.h"

#define NO_LIMIT_FROM (UINT64_C(1) << 62) /* version 1 writes "none" as a number above this */

struct group {
    bool version_1;
    char folder[768];
    size_t mount_length; /* the part of `folder` that is the mount point */
};

/* A controller that has a hierarchy of version 1 is not in that of version 2. */
static bool find_path(const char *root, const char *controller, char path[256], bool *version_1)
{
    FILE *file = host_open(root, "/proc/self/cgroup");
    if (!file)
        return false;
    bool found = false;
    char line[512], controllers[128];
    *version_1 = false;
    while (!*version_1 && fgets(line, sizeof line, file)) {
        if (sscanf(line, "0::%255[^\n]", path) == 1) {
            found = true;
        } else if (sscanf(line, "%*[0-9]:%127[^:]", controllers) == 1 &&
                   text_list_has(controllers, ',', controller)) {
            *version_1 = true;
            found = sscanf(line, "%*[0-9]:%*[^:]:%255[^\n]", path) == 1;
        }
    }
    fclose(file);
    return found;
}

/* A container often has only its own part of the hierarchy mounted. */
static const char *below(const char *path, const char *top)
{
    size_t size = strcmp(top, "/") == 0 ? 0 : strlen(top);
    bool inside = strncmp(path, top, size) == 0 && path[size] == '/';
    return inside && path[size + 1] ? path + size : "";
}

static bool find_group(const char *root, const char *controller, struct group *group)
{
    char path[256];
    if (!find_path(root, controller, path, &group->version_1))
        return false;
    FILE *file = host_open(root, "/proc/self/mountinfo");
    if (!file)
        return false;
    bool found = false;
    char line[2048], top[256], mount[256], type[16], options[256];
    while (fgets(line, sizeof line, file)) {
        const char *rest = strstr(line, " - ");
        if (!rest || sscanf(line, "%*s %*s %*s %255s %255s", top, mount) != 2 ||
            sscanf(rest, " - %15s %*s %255s", type, options) != 2)
            continue;
        if (strcmp(type, group->version_1 ? "cgroup" : "cgroup2") != 0)
            continue;
        if (group->version_1 && !text_list_has(options, ',', controller))
            continue;
        if (found && strcmp(mount, "/sys/fs/cgroup") != 0)
            continue;
        snprintf(group->folder, sizeof group->folder, "%s%s", mount, below(path, top));
        group->mount_length = strlen(mount);
        found = true;
    }
    fclose(file);
    return found;
}

/* Over a group and those above it: the least of a limit, less the use where that file is named. */
static struct cgroup_limit least_room(const char *root, struct group group, const char *limit_file,
                                      const char *use_file)
{
    struct cgroup_limit least = {.bytes = UINT64_MAX};
    for (;;) {
        uint64_t limit = host_number(root, UINT64_MAX, "%s/%s", group.folder, limit_file);
        uint64_t used = use_file ? host_number(root, 0, "%s/%s", group.folder, use_file) : 0;
        uint64_t room = limit - MIN(limit, used);
        if (limit < NO_LIMIT_FROM && room < least.bytes) {
            least.bytes = room;
            snprintf(least.file, sizeof least.file, "%s/%s", group.folder, limit_file);
        }
        char *slash = strrchr(group.folder + group.mount_length, '/');
        if (!slash)
            return least;
        *slash = '\0';
    }
}

/* Version 1 also tells of limits in groups that lie above the mount. */
static uint64_t inherited_memory(const char *root, const struct group *group)
{
    static const char key[] = "hierarchical_memory_limit ";
    FILE *file = host_open(root, "%s/memory.stat", group->folder);
    if (!file)
        return UINT64_MAX;
    uint64_t limit = UINT64_MAX;
    char line[128];
    while (fgets(line, sizeof line, file))
        if (strncmp(line, key, strlen(key)) == 0)
            limit = strtoull(line + strlen(key), NULL, 10);
    fclose(file);
    return limit < NO_LIMIT_FROM ? limit : UINT64_MAX;
}

struct cgroup_limit cgroup_memory(const char *root)
{
    struct group group;
    if (!find_group(root, "memory", &group))
        return (struct cgroup_limit){.bytes = UINT64_MAX};
    if (!group.version_1)
        return least_room(root, group, "memory.max", NULL);
    struct cgroup_limit limit = least_room(root, group, "memory.limit_in_bytes", NULL);
    uint64_t inherited = inherited_memory(root, &group);
    if (inherited < limit.bytes) {
        limit.bytes = inherited;
        snprintf(limit.file, sizeof limit.file, "a group above %s", group.folder);
    }
    return limit;
}

struct cgroup_limit cgroup_hugepages(const char *root, uint64_t page_size)
{
    struct group group;
    if (!find_group(root, "hugetlb", &group))
        return (struct cgroup_limit){.bytes = UINT64_MAX};
    uint64_t unit = page_size >= GIB ? GIB : page_size >= MIB ? MIB : KIB;
    char prefix[32], limit_file[64], use_file[64];
    snprintf(prefix, sizeof prefix, "hugetlb.%" PRIu64 "%cB", page_size / unit,
             unit == GIB   ? 'G'
             : unit == MIB ? 'M'
                           : 'K');
    snprintf(limit_file, sizeof limit_file, "%s.%s", prefix,
             group.version_1 ? "limit_in_bytes" : "max");
    snprintf(use_file, sizeof use_file, "%s.%s", prefix,
             group.version_1 ? "usage_in_bytes" : "current");
    return least_room(root, group, limit_file, use_file);
}

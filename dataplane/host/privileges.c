#include "dataplane/host/privileges.h"

#include <endian.h>
#include <limits.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "dataplane/host/files.h"

#define OWN_FILE "/proc/self/exe"

static char program_path[PATH_MAX];
static bool is_other_program;

const char *privileges_program(void)
{
    if (!*program_path && readlink(OWN_FILE, program_path, sizeof program_path - 1) < 0)
        snprintf(program_path, sizeof program_path, "PROGRAM");
    return program_path;
}

void privileges_judge_for(const char *program)
{
    size_t folder = (size_t)(basename(privileges_program()) - program_path);
    snprintf(program_path + folder, sizeof program_path - folder, "%s", program);
    is_other_program = true;
}

static uint64_t of_file(const char *path)
{
    struct vfs_ns_cap_data file = {0};
    if (getxattr(path, "security.capability", &file, sizeof file) < 0)
        return 0;
    if (!(le32toh(file.magic_etc) & VFS_CAP_FLAGS_EFFECTIVE))
        return 0;
    return le32toh(file.data[0].permitted) | (uint64_t)le32toh(file.data[1].permitted) << 32;
}

static uint64_t of_process(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};
    if (syscall(SYS_capget, &header, sets) != 0)
        return 0;
    return sets[0].effective | (uint64_t)sets[1].effective << 32;
}

bool privileges_have(int capability)
{
    uint64_t all = of_process();
    if (is_other_program && geteuid() != 0) {
        uint64_t given = of_file(program_path);
        all = given ? given : all & ~of_file(OWN_FILE);
    }
    return all >> capability & 1;
}

bool privileges_have_over_host(int capability)
{
    /* Only the first user namespace has every user id. */
    struct first_line map = host_read("", "/proc/self/uid_map");
    return privileges_have(capability) && (!*map.text || strstr(map.text, " 4294967295"));
}

uint64_t privileges_lock_limit(void)
{
    struct rlimit limit;
    if (privileges_have_over_host(CAP_IPC_LOCK) || getrlimit(RLIMIT_MEMLOCK, &limit) != 0)
        return UINT64_MAX;
    return limit.rlim_cur;
}

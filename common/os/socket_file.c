#include "common/os/socket_file.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

static int reach(int fd, const char *path, bool binding)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const char *slash = strrchr(path, '/');
    int folder = -1, size = snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    if (size >= (int)sizeof address.sun_path && slash && size < PATH_MAX) {
        char folder_path[PATH_MAX];
        snprintf(folder_path, sizeof folder_path, "%.*s/", (int)(slash - path), path);
        if ((folder = open(folder_path, O_PATH | O_CLOEXEC)) < 0)
            return errno;
        size = snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d%s", folder,
                        slash);
    }
    int cause = ENAMETOOLONG;
    if (size < (int)sizeof address.sun_path)
        cause = (binding ? bind(fd, (struct sockaddr *)&address, sizeof address)
                         : connect(fd, (struct sockaddr *)&address, sizeof address)) == 0
                    ? 0
                    : errno;
    if (folder >= 0)
        close(folder);
    return cause;
}

int socket_file_bind(int fd, const char *path)
{
    return reach(fd, path, true);
}

int socket_file_connect(int fd, const char *path)
{
    return reach(fd, path, false);
}

static bool make_folder(const char *path, struct error *error)
{
    struct socket_path copy;
    snprintf(copy.text, sizeof copy.text, "%s", path);
    const char *folder = dirname(copy.text);
    struct stat status;
    if ((mkdir(folder, 0755) != 0 && errno != EEXIST) || lstat(folder, &status) != 0)
        return fail_system(error, "cannot make %s: %s; set management.socket", folder,
                           strerror(errno));
    if (!S_ISDIR(status.st_mode) || status.st_uid != geteuid())
        return fail_system(error, "%s is not this user's folder; set management.socket", folder);
    return true;
}

int socket_file_clear(const char *path, int type)
{
    struct stat status;
    if (lstat(path, &status) != 0)
        return 0;
    if (!S_ISSOCK(status.st_mode))
        return ENOTSOCK;
    int fd = socket(AF_UNIX, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return errno;
    int cause = socket_file_connect(fd, path);
    close(fd);
    if (cause != ECONNREFUSED)
        return cause == EACCES ? EACCES : EADDRINUSE;
    return unlink(path) == 0 ? 0 : errno;
}

static bool claim_path(const char *path, const char *who, struct error *error)
{
    int cause = socket_file_clear(path, SOCK_STREAM);
    if (cause == ENOTSOCK)
        return fail_system(error, "%s exists and is not a socket; set management.socket", path);
    if (cause == EACCES || cause == EPERM)
        return fail_system(error, "%s belongs to another user; set management.socket", path);
    if (cause == EADDRINUSE)
        return fail_system(error,
                           "another %s is using %s; stop it, or give this one its own "
                           "management.socket",
                           who, path);
    return !cause || fail_system(error, "cannot replace %s: %s", path, strerror(cause));
}

int socket_file_open(const char *path, const char *who, const char *group, bool own_folder,
                     struct error *error)
{
    const struct group *members = group ? getgrnam(group) : NULL;
    if (group && !members) {
        error_set(error, ERROR_INPUT, "management.group: there is no group '%s'", group);
        return -1;
    }
    if ((own_folder && !make_folder(path, error)) || !claim_path(path, who, error))
        return -1;

    /* The mode is right from the start, so there is no moment at which others could connect. */
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    mode_t mask = umask(0117);
    int cause = fd < 0 ? errno : socket_file_bind(fd, path);
    umask(mask);
    if (!cause &&
        ((members && lchown(path, (uid_t)-1, members->gr_gid) != 0) || listen(fd, 128) != 0)) {
        cause = errno;
        unlink(path);
    }
    if (!cause)
        return fd;
    error_set(error, ERROR_SYSTEM, "cannot make the management socket %s: %s", path,
              strerror(cause));
    if (fd >= 0)
        close(fd);
    return -1;
}

#include "common/rpc/management.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

static struct socket_path path_of(const char *system, const char *file)
{
    struct socket_path path;
    const char *runtime = getenv("XDG_RUNTIME_DIR");
    if (geteuid() == 0)
        snprintf(path.text, sizeof path.text, "%s", system);
    else if (runtime && strlen(runtime) < sizeof path.text - 25 && access(runtime, W_OK) == 0)
        snprintf(path.text, sizeof path.text, "%s/cairn/%s", runtime, file);
    else
        snprintf(path.text, sizeof path.text, "/tmp/cairn-%u/%s", geteuid(), file);
    return path;
}

struct socket_path management_default_path(void)
{
    return path_of(MANAGEMENT_SYSTEM_SOCKET, "cairn.sock");
}

struct socket_path management_controller_path(void)
{
    return path_of(CONTROLLER_SYSTEM_SOCKET, "controller.sock");
}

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

int management_bind(int fd, const char *path)
{
    return reach(fd, path, true);
}

int management_connect(int fd, const char *path)
{
    return reach(fd, path, false);
}

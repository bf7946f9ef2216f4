#include "common/rpc/management.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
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

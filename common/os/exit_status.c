#include "common/os/exit_status.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

#include "common/log.h"
#include "common/text/units.h"

/* Tables reserve far more than they use, so a limit on the address space is met long before the
 * memory is. */
static void name_memory_limit(struct error *error)
{
    static const struct {
        int resource;
        char flag;
        const char *name;
    } limits[] = {{RLIMIT_AS, 'v', "address space"}, {RLIMIT_DATA, 'd', "data"}};
    /* A thread whose stack cannot be mapped fails with EAGAIN, and a library in these words. */
    bool lacks_memory = strstr(error->text, "memory") || strstr(error->text, strerror(EAGAIN)) ||
                        strstr(error->text, "failed to map segment");
    if (error->kind != ERROR_SYSTEM || !lacks_memory || strstr(error->text, "ulimit -v"))
        return;
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        struct rlimit limit;
        if (getrlimit(limits[i].resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
            error_append(error, ". This process's %s is limited to %s, which `ulimit -%c` sets",
                         limits[i].name, format_size(limit.rlim_cur).text, limits[i].flag);
    }
}

int exit_status(bool done, struct error *error)
{
    if (done && (fflush(stdout) != 0 || ferror(stdout)))
        done = fail_system(error, "cannot write the result: %s", strerror(errno));
    if (done)
        return 0;
    name_memory_limit(error);
    return log_error(error);
}

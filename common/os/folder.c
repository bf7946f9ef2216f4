#include "common/os/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

bool folder_make(const char *path, struct error *error)
{
    char inside[PATH_MAX]; /* so that a file of that name fails */
    snprintf(inside, sizeof inside, "%s/.", path);
    return ((mkdir(path, 0750) == 0 || errno == EEXIST) && access(inside, W_OK | X_OK) == 0) ||
           fail_system(error, "cannot use %s: %s", path, strerror(errno));
}

void folder_sync(const char *path)
{
    int folder = open(path, O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return;
    fsync(folder);
    close(folder);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    return remove(path);
}

bool folder_remove(const char *path)
{
    return nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS | FTW_MOUNT) == 0;
}

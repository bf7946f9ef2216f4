#include "common/new_file.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/random.h"

bool new_file_open(struct new_file *file, const char *path, struct error *error)
{
    struct stat old;
    bool exists = stat(path, &old) == 0;
    if (exists && !S_ISREG(old.st_mode))
        return fail_input(error, "cannot write %s: it is not a plain file", path);
    /* A symbolic link stays one: it is its target that is replaced. */
    if (!(exists && realpath(path, file->path)) &&
        snprintf(file->path, sizeof file->path, "%s", path) >= PATH_MAX)
        return fail_input(error, "cannot write %.100s...: the path is too long", path);
    uint64_t unique;
    if (!random_from_system(&unique, error))
        return false;
    snprintf(file->scratch, sizeof file->scratch, "%s.%08x~", file->path, (unsigned)unique);
    if (!(file->out = fopen(file->scratch, "wxe")))
        return fail_input(error, "cannot write %s: %s", path, strerror(errno));
    if (exists)
        fchmod(fileno(file->out), old.st_mode & 0777);
    return true;
}

bool new_file_commit(struct new_file *file, struct error *error)
{
    bool written = fflush(file->out) == 0 && !ferror(file->out) && fsync(fileno(file->out)) == 0;
    if (fclose(file->out) == 0 && written && rename(file->scratch, file->path) == 0)
        return true;
    error_set(error, ERROR_SYSTEM, "cannot write %s: %s", file->path, strerror(errno));
    unlink(file->scratch);
    return false;
}

void new_file_abandon(struct new_file *file)
{
    fclose(file->out);
    unlink(file->scratch);
}

bool new_file_check(const char *path, struct error *error)
{
    struct new_file file;
    if (!new_file_open(&file, path, error))
        return false;
    new_file_abandon(&file);
    return true;
}

bool new_file_is(const char *path, const char *other)
{
    struct stat a, b;
    return strcmp(path, other) == 0 || (stat(path, &a) == 0 && stat(other, &b) == 0 &&
                                        a.st_dev == b.st_dev && a.st_ino == b.st_ino);
}

#include "common/os/new_file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/os/folder.h"
#include "common/random.h"

/* A scratch file's name is that of its file, the mark, and a random number. */
#define MARK ".cairn-"
#define DIGIT "[0123456789abcdef]"
#define NUMBER DIGIT DIGIT DIGIT DIGIT DIGIT DIGIT DIGIT DIGIT "~"

struct file_path {
    char text[PATH_MAX];
};

static struct file_path folder_of(const char *path)
{
    struct file_path folder = {"."};
    const char *slash = strrchr(path, '/');
    if (slash)
        snprintf(folder.text, sizeof folder.text, "%.*s", (int)(slash + 1 - path), path);
    return folder;
}

static struct file_path path_in_proc(int fd)
{
    struct file_path path;
    snprintf(path.text, sizeof path.text, "/proc/self/fd/%d", fd);
    return path;
}

/* A writer that lives holds a lock on its file. */
static void remove_if_left(int folder, const char *name)
{
    struct stat status;
    if (fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) != 0 || !S_ISREG(status.st_mode))
        return;
    int fd = openat(folder, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return;
    if (flock(fd, LOCK_SH | LOCK_NB) == 0)
        unlinkat(folder, name, 0);
    close(fd);
}

/* Those whose name is `start`, and then what matches `pattern`. */
static void remove_scratch_files(const char *folder, const char *start, const char *pattern)
{
    DIR *files = opendir(folder);
    if (!files)
        return;
    size_t size = strlen(start);
    for (const struct dirent *file; (file = readdir(files));)
        if (strncmp(file->d_name, start, size) == 0 &&
            fnmatch(pattern, file->d_name + size, FNM_EXTMATCH) == 0)
            remove_if_left(dirfd(files), file->d_name);
    closedir(files);
}

void new_file_sweep(const char *folder, const char *pattern)
{
    char whole[PATH_MAX];
    snprintf(whole, sizeof whole, "%s@(.|" MARK ")" NUMBER, pattern);
    remove_scratch_files(folder, "", whole);
}

/* -1 where there is no such file, or where it could not be given its name later. */
static int open_unnamed(const struct new_file *file)
{
    struct stat status;
    if (lstat(file->scratch, &status) == 0 || errno != ENOENT)
        return -1;
    int fd = open(folder_of(file->path).text, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
    if (fd < 0 || stat(path_in_proc(fd).text, &status) == 0)
        return fd;
    close(fd);
    return -1;
}

static bool open_stream(struct new_file *file)
{
    int fd = open_unnamed(file);
    file->named = fd < 0;
    file->out = file->named ? fopen(file->scratch, "wxe") : fdopen(fd, "w");
    if (file->out)
        flock(fileno(file->out), LOCK_EX | LOCK_NB);
    else if (fd >= 0)
        close(fd);
    return file->out;
}

static bool is_fault_of_host(int cause)
{
    return cause == ENOSPC || cause == EDQUOT || cause == EIO || cause == EMFILE ||
           cause == ENFILE || cause == ENOMEM;
}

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
    snprintf(file->scratch, sizeof file->scratch, "%s" MARK "%08x~", file->path, (unsigned)unique);
    remove_scratch_files(folder_of(file->path).text, basename(file->path), MARK NUMBER);
    if (!open_stream(file)) {
        error_set(error, is_fault_of_host(errno) ? ERROR_SYSTEM : ERROR_INPUT,
                  "cannot write %s: %s", path, strerror(errno));
        return false;
    }
    if (exists)
        fchmod(fileno(file->out), old.st_mode & 0777);
    return true;
}

/* A failure leaves its cause in errno. */
static bool put_in_place(struct new_file *file)
{
    int fd = fileno(file->out);
    if (fflush(file->out) != 0 || ferror(file->out) || fsync(fd) != 0)
        return false;
    if (!file->named &&
        linkat(AT_FDCWD, path_in_proc(fd).text, AT_FDCWD, file->scratch, AT_SYMLINK_FOLLOW) != 0)
        return false;
    file->named = true;
    return rename(file->scratch, file->path) == 0;
}

bool new_file_commit(struct new_file *file, struct error *error)
{
    if (!put_in_place(file)) {
        error_set(error, ERROR_SYSTEM, "cannot write %s: %s", file->path, strerror(errno));
        new_file_abandon(file);
        return false;
    }
    fclose(file->out);
    folder_sync(folder_of(file->path).text);
    return true;
}

void new_file_abandon(struct new_file *file)
{
    fclose(file->out);
    if (file->named)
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

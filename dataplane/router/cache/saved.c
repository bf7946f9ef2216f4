/* Removes the saved cache once it holds Data that was erased or replaced. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/os/folder.h"
#include "dataplane/router/cache/internal.h"
#include "dataplane/router/snapshot.h"

#define BYTES_A_SEARCH (4 * MIB)

bool saved_cache_path(const struct router *router, char path[PATH_MAX])
{
    const char *folder = router->config->router.state_dir;
    return folder && snprintf(path, PATH_MAX, "%s/" SNAPSHOT_FILE, folder) < PATH_MAX;
}

bool saved_cache_search(struct router *router, struct name prefix, uint64_t *offset)
{
    char path[PATH_MAX];
    if (!saved_cache_path(router, path))
        return false;
    FILE *in = fopen(path, "rbe");
    if (!in) {
        router->saved.condemned |= errno != ENOENT;
        return false;
    }
    char buffer[64 * KIB];
    setvbuf(in, buffer, _IOFBF, sizeof buffer);
    enum snapshot_finding finding = snapshot_search(in, prefix, offset, BYTES_A_SEARCH);
    fclose(in);
    router->saved.condemned |= finding == SNAPSHOT_MAY_HOLD;
    return finding == SNAPSHOT_UNFINISHED;
}

void saved_cache_close(struct saved_cache *saved)
{
    if (saved->closing)
        pthread_join(saved->closer, NULL);
    saved->closing = false;
}

static void *close_file(void *saved)
{
    close(((struct saved_cache *)saved)->fd);
    return NULL;
}

/* The last close of a removed file frees its blocks, which takes seconds for many gigabytes. */
static void close_in_background(struct saved_cache *saved, int fd)
{
    saved_cache_close(saved);
    saved->fd = fd;
    saved->closing = pthread_create(&saved->closer, NULL, close_file, saved) == 0;
    if (!saved->closing)
        close(fd);
}

static bool remove_file(struct router *router, const char *path, struct error *error)
{
    struct stat status;
    if (lstat(path, &status) != 0 && errno == ENOENT)
        return true; /* on a read-only disk, unlink would fail all the same */
    int fd = open(path, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    if (unlink(path) != 0) {
        error_set(error, ERROR_SYSTEM, "cannot remove %s: %s", path, strerror(errno));
        if (fd >= 0)
            close(fd);
        return false;
    }
    folder_sync(router->config->router.state_dir);
    if (fd >= 0)
        close_in_background(&router->saved, fd);
    return true;
}

bool saved_cache_settle(struct router *router, struct error *error)
{
    struct saved_cache *saved = &router->saved;
    char path[PATH_MAX];
    if (!saved->condemned || !saved_cache_path(router, path))
        return true;
    if (!remove_file(router, path, error))
        return false;
    saved->condemned = false;
    saved->state = SAVED_GONE;
    return true;
}

bool saved_cache_is_outdated(const struct router *router)
{
    for (uint32_t i = 0; i < router->plane.worker_count; i++)
        if (READ_ONCE(router_shard(router, i)->saved_outdated))
            return true;
    return false;
}

void saved_cache_tick(struct router *router)
{
    struct saved_cache *saved = &router->saved;
    char path[PATH_MAX];
    bool is_outdated =
        saved_cache_is_outdated(router) || router_disk_replaced(router) != saved->disk_replaced;
    if (saved->state == SAVED_GONE || saved->committing || !is_outdated ||
        !saved_cache_path(router, path))
        return;
    struct error error;
    bool existed = access(path, F_OK) == 0;
    if (remove_file(router, path, &error)) {
        if (existed)
            log_note("removed %s, since Data in it %s been replaced", path,
                     saved_cache_is_outdated(router) ? "has" : "may have");
        saved->state = SAVED_GONE;
    } else if (saved->state == SAVED_CURRENT) {
        log_note("a crash would bring back Data that has been replaced: %s", error.text);
        saved->state = SAVED_OUTDATED;
    }
}

void saved_cache_log(const char *did, const char *path, struct saved_totals totals,
                     uint64_t started)
{
    log_note("%s %s: %s packets, %s, in %s", did, path, format_count(totals.packets).text,
             format_size(totals.bytes).text,
             format_duration(round_up(clock_now() - started, MILLISECOND)).text);
}

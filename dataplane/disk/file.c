#include "dataplane/disk/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/random.h"
#include "common/text/units.h"

/* A killed router's last writes hold its lock for a moment after the process has gone. */
#define LOCK_PATIENCE (2 * SECOND)

/* Partition tables, file systems, RAID and volume managers all put their labels near the ends. */
#define DEVICE_END_SIZE (4 * MIB)
enum { DEVICE_SAMPLES = 1024 };
#define ZEROS_READ_LIMIT (4 * GIB)

enum { REGIONS_WANTED = 128, REGIONS_OF_LARGE_DISK = 16384, REGIONS_LEAST = 12 };
#define USUAL_REGION_SIZE (8 * MIB)

/* Three regions are open, and two are spare. The share is below what reclaim.c calls dense, so that
 * some region is worth reclaiming. */
enum { REGIONS_NEVER_FULL = 5 };
#define PINNED_SHARE 0.8

static uint32_t regions_in(uint64_t capacity, uint64_t region_size)
{
    return (uint32_t)((capacity - DISK_REGIONS_AT) / region_size);
}

/* Large regions keep writes long. Small ones waste less of a small disk on the few that are open
 * or spare. */
struct superblock disk_layout(uint64_t capacity)
{
    uint64_t size = power_of_two_above(capacity / REGIONS_WANTED + 1) / 2;
    size = MIN(MAX(size, REGION_SIZE_LEAST), USUAL_REGION_SIZE);
    size = MIN(MAX(size, power_of_two_above(capacity / REGIONS_OF_LARGE_DISK)), REGION_SIZE_LIMIT);
    return (struct superblock){.version = DISK_VERSION,
                               .region_size = (uint32_t)size,
                               .region_count = regions_in(capacity, size)};
}

uint64_t disk_pin_limit_of(const struct superblock *superblock)
{
    uint64_t room =
        (uint64_t)(superblock->region_count - REGIONS_NEVER_FULL) * region_room_of(superblock);
    return (uint64_t)(PINNED_SHARE * (double)room);
}

static bool fail_io(struct disk_file *file, const char *what, const char *path, struct error *error)
{
    int cause = errno;
    file->is_faulty = cause == EIO || cause == ENOSPC || cause == EDQUOT || cause == EFBIG;
    error_set(error, ERROR_SYSTEM, "cannot %s %s: %s", what, path, strerror(cause));
    error->lacks_permission = cause == EACCES || cause == EPERM || cause == EROFS;
    if (cause == ENOENT)
        error_append(error, "; create its folder first");
    else if (error->lacks_permission)
        error_append(error, "; the router's user must be able to write it");
    return false;
}

static bool find(struct disk_file *file, const char *path, struct error *error)
{
    struct stat status;
    file->exists = stat(path, &status) == 0;
    if (!file->exists && errno != ENOENT)
        return fail_io(file, "reach", path, error);
    if (!file->exists && strncmp(path, "/dev/", 5) == 0 && strncmp(path, "/dev/shm/", 9) != 0)
        return fail_input(error, "there is no device %s; `lsblk` lists them", path);
    file->is_device = file->exists && S_ISBLK(status.st_mode);
    if (file->exists && !file->is_device && !S_ISREG(status.st_mode))
        return fail_input(error, "%s is %s; give the path of a file or of a block device", path,
                          S_ISDIR(status.st_mode) ? "a folder" : "no file");
    return true;
}

/* The kernel refuses O_EXCL on a device that is mounted or otherwise claimed. */
static bool claim(struct disk_file *file, const char *path, struct error *error)
{
    int flags = O_RDWR | O_CLOEXEC | (file->is_device ? O_EXCL : O_CREAT);
    for (uint64_t end = clock_now() + LOCK_PATIENCE;; clock_sleep(5 * MILLISECOND)) {
        if (file->fd < 0)
            file->fd = open(path, flags, 0600); /* it shows what the router's users asked for */
        if (file->fd >= 0 && flock(file->fd, LOCK_EX | LOCK_NB) == 0)
            return true;
        if (errno != EBUSY && errno != EWOULDBLOCK)
            return fail_io(file, "open", path, error);
        if (clock_now() > end)
            return fail_system(error, "%s is in use%s; each router needs a disk of its own", path,
                               file->is_device ? ", or mounted" : " by another router");
    }
}

static bool measure(struct disk_file *file, const char *path, struct error *error)
{
    struct stat status;
    if (file->is_device)
        return ioctl(file->fd, BLKGETSIZE64, &file->size) == 0 ||
               fail_io(file, "measure", path, error);
    if (fstat(file->fd, &status) != 0)
        return fail_io(file, "measure", path, error);
    file->size = (uint64_t)status.st_size;
    return true;
}

static bool choose_capacity(struct disk_file *file, const struct disk_settings *settings,
                            struct error *error)
{
    file->capacity = settings->capacity;
    if (!file->is_device)
        return file->capacity || fail_at(settings->origin, "capacity", error,
                                         "a file needs one, such as `capacity: 100GiB`");
    if (MAX(file->capacity, DISK_CAPACITY_LEAST) > file->size)
        return fail_at(settings->origin, "capacity", error, "%s has only %s", settings->path,
                       format_size(file->size).text);
    if (!file->capacity)
        file->capacity = MIN(file->size, DISK_CAPACITY_LIMIT);
    return true;
}

/* False also if the bytes cannot be read. */
static bool is_zeros(int fd, uint64_t offset, uint64_t size)
{
    uint8_t bytes[64 * KIB];
    for (uint64_t end = offset + size; offset < end;) {
        ssize_t got = pread(fd, bytes, MIN(sizeof bytes, end - offset), (off_t)offset);
        if (got <= 0 || bytes[0] || memcmp(bytes, bytes + 1, (size_t)got - 1) != 0)
            return false;
        offset += (uint64_t)got;
    }
    return true;
}

static bool is_blank_device(const struct disk_file *file)
{
    uint64_t end_size = MIN(DEVICE_END_SIZE, file->size);
    bool blank = is_zeros(file->fd, 0, end_size);
    blank = blank && is_zeros(file->fd, file->size - end_size, end_size);
    for (uint64_t sample = 0; blank && sample < DEVICE_SAMPLES; sample++)
        blank = is_zeros(file->fd, (file->size - DISK_BLOCK) / DEVICE_SAMPLES * sample, DISK_BLOCK);
    return blank;
}

/* Holes need no reading. */
static bool is_blank_file(const struct disk_file *file)
{
    uint64_t read = 0;
    for (off_t at = 0, end; (uint64_t)at < file->size; at = end) {
        at = lseek(file->fd, at, SEEK_DATA);
        if (at < 0)
            return errno == ENXIO;
        end = lseek(file->fd, at, SEEK_HOLE);
        read += (uint64_t)(end - at);
        if (end <= at || read > ZEROS_READ_LIMIT ||
            !is_zeros(file->fd, (uint64_t)at, (uint64_t)(end - at)))
            return false;
    }
    return true;
}

static bool refuse_foreign(const struct disk_file *file, const char *path, struct error *error)
{
    if (file->is_device)
        return fail_input(
            error,
            "%s is neither blank nor a cache of Cairn's, so it is left alone. To "
            "destroy its content and use it, run `blkdiscard --zeroout --force` on it",
            path);
    return fail_input(error,
                      "%s is neither empty nor a cache of Cairn's, so it is left alone. Remove it, "
                      "or give another path",
                      path);
}

/* Reads the better of the two superblocks. The second is written last, so the first is newer. */
static bool identify(struct disk_file *file, const char *path, enum superblock_state *state,
                     struct error *error)
{
    uint8_t blocks[DISK_REGIONS_AT] = {0};
    if (pread(file->fd, blocks, sizeof blocks, 0) < 0)
        return fail_io(file, "read", path, error);
    struct superblock second;
    enum superblock_state of_second = superblock_read(blocks + DISK_BLOCK, &second);
    *state = superblock_read(blocks, &file->superblock);
    if (of_second > *state) {
        *state = of_second;
        file->superblock = second;
    }
    if (*state == SUPERBLOCK_OTHER_VERSION)
        return fail_input(error,
                          "%s has version %u, and this release reads %d. Use a later release, or "
                          "give another path",
                          path, file->superblock.version, DISK_VERSION);
    bool (*is_blank)(const struct disk_file *) = file->is_device ? is_blank_device : is_blank_file;
    if (*state == SUPERBLOCK_FOREIGN || (*state == SUPERBLOCK_ABSENT && !is_blank(file)))
        return refuse_foreign(file, path, error);
    file->is_empty = *state != SUPERBLOCK_WHOLE;
    return true;
}

static void find_lack(struct disk_file *file, const struct statfs *system, uint64_t taken)
{
    uint64_t room = taken + (uint64_t)system->f_bavail * (uint64_t)system->f_frsize;
    file->lacking = system->f_blocks ? file->capacity - MIN(room, file->capacity) : 0;
}

/* Returns whether the file system keeps its files in memory. */
static bool look_at_file_system(struct disk_file *file)
{
    struct statfs system;
    struct stat status;
    if (file->is_device || fstatfs(file->fd, &system) != 0 || fstat(file->fd, &status) != 0)
        return false;
    find_lack(file, &system, (uint64_t)status.st_blocks * 512);
    return system.f_type == TMPFS_MAGIC;
}

/* A smaller or larger disk keeps its regions, unless their size no longer suits it. */
static bool can_keep_layout(const struct disk_file *file)
{
    uint32_t count = regions_in(file->capacity, file->superblock.region_size);
    uint64_t most = MIN(16UL * disk_layout(file->capacity).region_count, REGION_COUNT_LIMIT);
    return count >= REGIONS_LEAST && count <= most;
}

static bool write_all(struct disk_file *file, const uint8_t *block, uint64_t offset)
{
    ssize_t written = pwrite(file->fd, block, DISK_BLOCK, (off_t)offset);
    if (written >= 0 && written < DISK_BLOCK)
        errno = ENOSPC;
    return written == DISK_BLOCK;
}

/* A region beyond the last may be left from a time when the disk was larger. No erase has seen it
 * since, so it must not come back into use with its content. */
static bool write_layout(struct disk_file *file, uint32_t old_count)
{
    const struct superblock *superblock = &file->superblock;
    uint8_t block[DISK_BLOCK] = {0};
    for (uint32_t number = old_count;
         number < superblock->region_count && region_offset(superblock, number) < file->size;
         number++)
        if (!write_all(file, block, region_offset(superblock, number)))
            return false;
    superblock_write(block, superblock);
    return (old_count >= superblock->region_count || fdatasync(file->fd) == 0) &&
           write_all(file, block, 0) && write_all(file, block, DISK_BLOCK) &&
           fdatasync(file->fd) == 0;
}

static bool lay_out(struct disk_file *file, const char *path, struct error *error)
{
    if (!file->is_empty && !can_keep_layout(file)) {
        log_note("disk: %s starts empty, since its regions of %s do not suit the new capacity",
                 path, format_size(file->superblock.region_size).text);
        file->is_empty = true;
    }
    if (file->is_empty) {
        /* Else the next start would take the old regions' headers for damaged ones. */
        if (!file->is_device && file->size > DISK_REGIONS_AT &&
            ftruncate(file->fd, DISK_REGIONS_AT) == 0)
            file->size = DISK_REGIONS_AT;
        file->superblock = disk_layout(file->capacity);
        if (!random_from_system(&file->superblock.id, error))
            return false;
    }
    uint32_t old_count = file->superblock.region_count;
    file->superblock.region_count = regions_in(file->capacity, file->superblock.region_size);
    if (file->superblock.region_count < old_count)
        log_note(
            "disk: %s is smaller than before, so any Data in its last %s is lost, even if pinned",
            path,
            format_size((uint64_t)(old_count - file->superblock.region_count) *
                        file->superblock.region_size)
                .text);
    return write_layout(file, old_count) || fail_io(file, "write", path, error);
}

/* Any of this may fail: the file then grows as it is written, for as long as there is room. */
static void reserve_room(struct disk_file *file)
{
    uint64_t size = region_offset(&file->superblock, file->superblock.region_count);
    bool in_memory = look_at_file_system(file);
    if (file->is_device || file->size == size)
        return;
    if (ftruncate(file->fd, (off_t)size) == 0 && !file->lacking && !in_memory)
        fallocate(file->fd, 0, 0, (off_t)size);
}

static void try_direct_io(struct disk_file *file)
{
    _Alignas(DISK_BLOCK) uint8_t block[DISK_BLOCK];
    int flags = fcntl(file->fd, F_GETFL);
    file->direct = fcntl(file->fd, F_SETFL, flags | O_DIRECT) == 0 &&
                   (pread(file->fd, block, DISK_BLOCK, DISK_BLOCK) >= 0 || errno != EINVAL);
    if (!file->direct)
        fcntl(file->fd, F_SETFL, flags);
}

bool disk_file_open(struct disk_file *file, const struct disk_settings *settings,
                    struct error *error)
{
    const char *path = settings->path;
    enum superblock_state state;
    *file = (struct disk_file){.fd = -1};
    if (!find(file, path, error))
        return node_blame(settings->origin, "path", error);
    if (!file->is_device && !choose_capacity(file, settings, error))
        return false;
    if (!claim(file, path, error) || !measure(file, path, error) ||
        !identify(file, path, &state, error))
        return node_blame(settings->origin, "path", error);
    if (state == SUPERBLOCK_DAMAGED)
        log_note("disk: %s starts empty, since both of its superblocks are damaged", path);
    if (!choose_capacity(file, settings, error))
        return false;
    if (!lay_out(file, path, error))
        return node_blame(settings->origin, "path", error);
    reserve_room(file);
    try_direct_io(file);
    return true;
}

static bool check_folder(struct disk_file *file, const char *path, struct error *error)
{
    char copy[PATH_MAX];
    struct statfs system;
    snprintf(copy, sizeof copy, "%s", path);
    const char *folder = dirname(copy);
    if (access(folder, W_OK | X_OK) != 0)
        return fail_io(file, "create", path, error);
    if (statfs(folder, &system) == 0)
        find_lack(file, &system, 0);
    file->is_empty = true;
    return true;
}

static bool check_content(struct disk_file *file, const char *path, struct error *error)
{
    enum superblock_state state;
    if (access(path, R_OK | W_OK) != 0)
        return fail_io(file, "open", path, error);
    file->fd = open(path, O_RDONLY | O_CLOEXEC);
    if (file->fd < 0)
        return fail_io(file, "open", path, error);
    bool good = measure(file, path, error) && identify(file, path, &state, error);
    if (good) {
        look_at_file_system(file);
        try_direct_io(file);
    }
    close(file->fd);
    file->fd = -1;
    return good;
}

bool disk_file_check(struct disk_file *file, const struct disk_settings *settings,
                     struct error *error)
{
    const char *path = settings->path;
    *file = (struct disk_file){.fd = -1, .direct = true, .capacity = settings->capacity};
    if (!find(file, path, error) ||
        !(file->exists ? check_content : check_folder)(file, path, error))
        return node_blame(settings->origin, "path", error);
    return choose_capacity(file, settings, error);
}

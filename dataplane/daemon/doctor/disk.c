/* Whether the disk tier can start, and what would slow it down. */
#include <unistd.h>

#include "dataplane/daemon/doctor/examination.h"
#include "dataplane/disk/file.h"
#include "dataplane/disk/io.h"
#include "lookup/disk_index.h"

enum { USUAL_SEGMENT = 8192 };

static void examine_file(struct examination *exam, const struct disk_file *file)
{
    const char *path = exam->config->cache.disk.path;
    const char *state = !file->exists    ? "will be created"
                        : file->is_empty ? "will be formatted"
                                         : "holds a cache";
    doctor_find(exam, DOCTOR_OK, "%s %s, with a capacity of %s", path, state,
                format_size(file->capacity).text);
    if (file->lacking) {
        doctor_find(exam, DOCTOR_ADVICE, "its file system lacks %s of that, and would fill up",
                    format_size(file->lacking).text);
        doctor_mend(exam, "Lower `cache.disk.capacity`, or make room");
    }
    if (!file->direct) {
        doctor_find(exam, DOCTOR_ADVICE,
                    "its file system has no direct I/O, so the page cache "
                    "will hold second copies");
        doctor_mend(exam, "Put the file on ext4 or XFS, or give a block device");
    }
}

static void examine_io(struct examination *exam)
{
    struct error error;
    struct disk_io *io = disk_io_create_uring(-1, &error);
    if (io) {
        doctor_find(exam, DOCTOR_OK, "io_uring is available");
        io->destroy(io);
        return;
    }
    doctor_find(exam, DOCTOR_ADVICE, "%s, so slower threads will do the I/O", error.text);
    doctor_mend(exam, "Allow io_uring in the container's seccomp profile, or set the sysctl "
                      "kernel.io_uring_disabled to 0");
}

static void examine_index(struct examination *exam, uint64_t capacity)
{
    uint64_t limit = disk_packet_limit(&exam->config->cache.disk, capacity);
    uint64_t usual = MIN(capacity / USUAL_SEGMENT, limit) * DISK_ENTRY_MEMORY;
    uint64_t most = limit * DISK_ENTRY_MEMORY;
    uint64_t installed = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE);
    bool fits = most < installed / 2;
    doctor_find(
        exam, fits ? DOCTOR_OK : DOCTOR_ADVICE,
        "its index takes %s of memory when it is full of 8 KiB packets, and %s at its limit "
        "of %s packets",
        format_size(usual).text, format_size(most).text, format_count(limit).text);
    if (!fits)
        doctor_mend(exam, "This host has %s; lower `cache.disk.packets` or `cache.disk.capacity`",
                    format_size(installed).text);
}

void examine_disk(struct examination *exam)
{
    const struct disk_settings *settings = &exam->config->cache.disk;
    struct disk_file file;
    struct error error;
    if (!settings->path)
        return;
    if (!disk_file_check(&file, settings, &error)) {
        doctor_judge(exam, DOCTOR_PROBLEM, &error);
        return;
    }
    examine_file(exam, &file);
    examine_io(exam);
    examine_index(exam, file.capacity);
}

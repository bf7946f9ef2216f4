/* Reads and writes one file without waiting, by io_uring or else by a pool of threads. All calls
 * are for one thread at a time. */
#pragma once

#include <sys/queue.h>

#include "common/error.h"

enum { DISK_IO_DEPTH = 512 }; /* the caller keeps fewer operations than this under way */

enum disk_op_kind { DISK_OP_READ, DISK_OP_WRITE, DISK_OP_SYNC };

struct disk;

/* A caller puts this at the start of its own struct, and leaves it alone until it has ended. */
struct disk_op {
    enum disk_op_kind kind;
    uint32_t size;
    uint64_t offset;
    uint8_t *bytes;
    uint8_t retries; /* after EIO; for the caller */
    int result;      /* as from pread and the like, but minus the errno for a failure */
    void (*done)(struct disk *disk, struct disk_op *op);
    STAILQ_ENTRY(disk_op) in_line;
};

/* Each way of doing I/O puts this at the start of its own struct. */
struct disk_io {
    const char *name;
    int fd; /* readable while an operation has ended and is not yet taken */

    /* An operation need not start before the next `flush`, which returns false if some have still
     * not started. */
    void (*submit)(struct disk_io *io, struct disk_op *op);
    bool (*flush)(struct disk_io *io);
    /* Returns an operation that has ended, or NULL. */
    struct disk_op *(*take)(struct disk_io *io);
    /* Only once no operation is under way. It leaves the file open. */
    void (*destroy)(struct disk_io *io);
};

struct disk_io *disk_io_create_uring(int file, struct error *error);
struct disk_io *disk_io_create_threads(int file, struct error *error);

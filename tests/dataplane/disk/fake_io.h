/* A disk in memory, with every fault of a real one. Operations end in random order. */
#pragma once

#include "common/random.h"
#include "dataplane/disk/format.h"
#include "dataplane/disk/io.h"

struct fake_io {
    struct disk_io io;
    uint8_t *bytes;   /* as reads see them */
    uint8_t *durable; /* as they were at the last sync */
    uint64_t size;
    struct random random;
    struct disk_op *pending[DISK_IO_DEPTH];
    size_t pending_count;
    uint64_t reads, writes;

    /* A test sets these. */
    double read_failures, write_failures; /* the chance of EIO; a failed write may be half done */
    uint64_t room;                        /* a write that ends past this offset gets ENOSPC */
    bool hangs;
};

void fake_io_init(struct fake_io *fake, uint64_t size, uint64_t seed);
void fake_io_destroy(struct fake_io *fake);

/* Ends the operations under way, each with any part of its sectors written. A loss of power also
 * undoes any part of what was written since the last sync. */
enum crash { CRASH_KILL, CRASH_POWER };
void fake_io_crash(struct fake_io *fake, enum crash crash);

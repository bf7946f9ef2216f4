/* Opens the file or block device of the disk tier. It takes only one that is Cairn's already or is
 * blank, and holds a lock on it. These calls wait for the disk, so they are for start-up. */
#pragma once

#include "dataplane/disk/format.h"
#include "dataplane/disk/settings.h"

struct disk_file {
    int fd;
    bool is_device;
    bool exists;       /* it did before this call */
    bool is_empty;     /* it holds no regions from an earlier run */
    bool is_faulty;    /* the call failed because the disk is full or failing */
    bool direct;       /* reads and writes bypass the page cache */
    uint64_t size;     /* before this call */
    uint64_t capacity; /* as configured, or else the device's size */
    uint64_t lacking;  /* bytes of the capacity for which the file system has no room */
    struct superblock superblock;
};

/* Creates, formats or resizes the file as needed. The caller closes `fd`. An error names the key of
 * the configuration that is at fault. */
bool disk_file_open(struct disk_file *file, const struct disk_settings *settings,
                    struct error *error);

/* Makes the checks of disk_file_open, but changes nothing and takes no lock. It leaves `fd` closed,
 * and `direct` true if it cannot tell. */
bool disk_file_check(struct disk_file *file, const struct disk_settings *settings,
                     struct error *error);

/* The bytes of packets that can be pinned on a disk. */
uint64_t disk_pin_limit_of(const struct superblock *superblock);

/* The layout that a new disk of this capacity gets; all but its id. */
struct superblock disk_layout(uint64_t capacity);

/* The configuration's `cache.disk`. */
#pragma once

#include "common/config/document.h"
#include "lookup/disk_index.h"

#define DISK_CAPACITY_LEAST (2 * MIB)
#define DISK_CAPACITY_LIMIT (16384 * GIB)
enum { DISK_PACKETS_LEAST = 250000 };

struct disk_settings {
    const struct node *origin;
    const char *path;    /* NULL without a disk */
    uint64_t capacity;   /* bytes; 0 for all of a block device */
    uint64_t packets;    /* 0 to derive it from the capacity */
    uint64_t write_rate; /* bytes a second; 0 for no limit */
};

/* The most packets that the index holds: one for each 4 KiB of a large disk, and more than that on
 * a small one, where the index costs little. */
static inline uint64_t disk_packet_limit(const struct disk_settings *settings, uint64_t capacity)
{
    uint64_t of_small_disk = MAX(MIN(capacity / 128, 8000000), DISK_PACKETS_LEAST);
    uint64_t derived = MIN(MAX(capacity / (4 * KIB), of_small_disk), (uint64_t)DISK_PACKET_LIMIT);
    return settings->packets ? settings->packets : derived;
}

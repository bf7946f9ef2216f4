/* The second tier of the cache: a log of packets in a file or on a block device, with its index in
 * memory. docs/internals/disk.md describes the parts.
 *
 * Like the engine, it reads no clock and never waits: its driver calls disk_poll with the engines'
 * time. All calls are for the driver's thread, unless they say otherwise. disk_poll and disk_walk
 * read the router's shared tables, so that thread must be a reader in their RCU. */
#pragma once

#include "dataplane/disk/file.h"
#include "dataplane/disk/io.h"
#include "dataplane/engine/disk_link.h"
#include "dataplane/engine/tables.h"

/* An operation that has not ended after this long fails the commands that wait for it. */
#define DISK_STUCK_AFTER (10 * SECOND)

// clang-format off
/* (name, meaning). The gauges come first. The lists are the one source of the names in `cairn
 * status` and in the metrics. */
#define DISK_GAUGES(X) \
    X(entries, "Packets on the disk.") \
    X(bytes, "Size of the packets on the disk.") \
    X(pinned_bytes, "Size of the pinned packets on the disk.") \
    X(regions_loading, "Regions that are still to be indexed after a start.")
#define DISK_COUNTERS(X) \
    X(stored, "Packets that the disk has admitted.") \
    X(stored_bytes, "Size of the packets that the disk has admitted.") \
    X(written_bytes, "Bytes written, with headers, directories, padding and copies.") \
    X(copied_bytes, "Size of the packets that were copied out of reclaimed regions.") \
    X(reads, "Read operations.") \
    X(read_bytes, "Bytes read.") \
    X(evictions, "Packets evicted from the disk.") \
    X(replaced, "Packets that were removed since other Data of their name came.") \
    X(refused, "Packets that admission or a quota kept off the disk.") \
    X(rate_limited, "Packets that cache.disk.write_rate kept off the disk.") \
    X(dropped, "Packets that came faster than the disk could take them.") \
    X(pins_refused, "Packets under a pin that were not pinned, for lack of room.") \
    X(damaged, "Records, directories and headers with a wrong checksum.") \
    X(read_errors, "Reads that failed.") \
    X(write_errors, "Writes that failed.")
// clang-format on

#define DISK_FIELD(name, meaning) uint64_t name;

struct disk_counts {
    DISK_GAUGES(DISK_FIELD)
    DISK_COUNTERS(DISK_FIELD)
};

enum disk_health {
    DISK_HEALTHY,
    DISK_LOADING,
    DISK_OUT_OF_SPACE, /* the file system has filled up, or pinned packets have filled the disk */
    DISK_FAILING,      /* a write has failed, and the next must wait */
    DISK_STUCK,
};

struct disk_options {
    const struct disk_settings *settings; /* these three must outlast the disk */
    const struct tables *tables;
    struct disk_io *io;
    struct superblock superblock;
    bool is_empty;
    uint64_t now, wall; /* one moment, by the engines' clock and since 1970 */

    /* An engine calls `wake` when it has sent messages. The disk calls `wake_engine` when it has
     * answers for one. */
    void (*wake)(void *context);
    void (*wake_engine)(void *context, uint32_t worker);
    void *context;
};

struct disk *disk_create(const struct disk_options *options, struct error *error);

/* Only once no engine runs and no operation is under way. */
void disk_destroy(struct disk *disk);

/* For engine_options. */
struct disk_link *disk_link_of(const struct disk *disk, uint32_t worker);

/* Does a bounded amount of work, and returns whether there was any. If not, the driver may sleep
 * until it is woken, the I/O's descriptor is readable, or disk_next_timeout has come. */
bool disk_poll(struct disk *disk, uint64_t now);
uint64_t disk_next_timeout(const struct disk *disk);

/* Has the disk write all that it holds in memory, and take nothing new. Poll until
 * disk_has_stopped, or until it is DISK_STUCK. */
void disk_stop(struct disk *disk);
bool disk_has_stopped(const struct disk *disk);

/* Any thread may call these. */
struct disk_counts disk_count(const struct disk *disk);
enum disk_health disk_health(const struct disk *disk);
const struct disk_index *disk_index_of(const struct disk *disk);
uint64_t disk_memory_for_index(const struct disk *disk); /* bytes, with the table of regions */
uint64_t disk_pin_limit(const struct disk *disk);        /* bytes */
bool disk_wants_pause(const struct disk *disk); /* more Data would be dropped, or over the rate */
uint64_t disk_account_bytes(const struct disk *disk, uint16_t account);
bool disk_follows_rules(const struct disk *disk, uint64_t serial);

/* What pinning some packets takes from disk_pin_limit: their bytes, or more if they are small; and
 * what those that are pinned have taken. Any thread may call. */
uint64_t disk_pin_weight(const struct disk *disk, uint64_t packets, uint64_t bytes);
uint64_t disk_pinned_weight(const struct disk *disk);

/* How far the loading and a change of the rules have got, from 0 to 1. Any thread may call. */
double disk_loaded_share(const struct disk *disk);
double disk_rules_share(const struct disk *disk);

/* ---- Management ---- */

enum disk_progress {
    DISK_DONE,
    DISK_MORE,    /* call again */
    DISK_WAITING, /* call again after a moment */
    DISK_NO_ROOM, /* the walk's `room` is used up, and more packets match */
    DISK_FAILED,
};

struct disk_packet_info {
    struct name name; /* valid only during the visit */
    uint64_t hash;
    uint64_t fresh_until; /* by the engines' clock */
    uint16_t size;
    bool pinned;
};

/* A walk over the packets under a prefix. One that erases finds every packet that was there at its
 * start. Any other may miss or repeat those that move meanwhile. */
struct disk_walk {
    struct name prefix;
    bool erases;
    uint64_t cursor; /* 0 at the start, and always under 2^46 */
    uint64_t room;   /* for more visits; the walk lowers it */
    void (*visit)(void *context, const struct disk_packet_info *packet);
    void *context;
};

/* Takes a walk through at most one region. It waits until the disk is loaded. */
enum disk_progress disk_walk(struct disk *disk, struct disk_walk *walk, struct error *error);

/* How far a walk that does not erase has got, from 0 to 1. Any thread may call. */
double disk_walk_share(const struct disk *disk, const struct disk_walk *walk);

/* Makes the erases before its first call outlast a crash or a loss of power. Start *ticket at 0. */
enum disk_progress disk_sync(struct disk *disk, uint64_t *ticket, struct error *error);

/* Does the same for the Data that the disk has been sent. Start *flush as zeros. */
struct disk_flush {
    uint64_t sequence, writes_resume, ticket;
};

enum disk_progress disk_flush(struct disk *disk, struct disk_flush *flush, struct error *error);

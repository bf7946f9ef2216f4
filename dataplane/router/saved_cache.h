/* Carries the cache's memory over a restart, in a snapshot in the state folder. A start after a
 * crash would load that file again, so it is removed once it holds Data that was erased or
 * replaced. For the control thread. */
#pragma once

#include <pthread.h>

#include "dataplane/router/long_jobs.h"
#include "ndn/name.h"

struct router;

/* Start it as zeros. */
struct saved_cache {
    struct long_job *loading; /* while the file is being loaded behind the traffic */
    bool is_unread;           /* that has not begun, so the file holds more than memory does */
    bool committing;          /* a new file is taking the old one's place */
    bool loaded;              /* the stores mark exactly the entries that came from the file */
    uint64_t packets;         /* in the file, if it was loaded */
    uint64_t erases;          /* counts the pages of erases */
    uint64_t erased_saved;    /* counts the marked entries that they have taken from memory */
    uint64_t disk_replaced;   /* the disk's count when the file was begun */
    bool condemned;           /* the file may hold erased Data, and must be removed */
    enum { SAVED_CURRENT, SAVED_OUTDATED, SAVED_GONE } state;

    /* Counts the marked entries that the latest erase passed over. If that is all of the file's
     * packets, the file need not be searched. */
    struct saved_tally {
        uint64_t prefix_hash, cursor, entries;
    } tally;

    bool closing;
    pthread_t closer;
    int fd; /* the removed file, which the thread `closer` is closing */
};

struct saved_totals {
    uint64_t packets, bytes;
};

/* Whether the router has a state folder, and `cache.warm_restart`. */
bool saved_cache_is_kept(const struct router *router);

/* Call saved_cache_open before router_start. It loads a small file at once, and leaves a large one
 * for saved_cache_load, which adds a job. A file that cannot be used leaves the cache empty. Both
 * log what they did. */
void saved_cache_open(struct router *router);
void saved_cache_load(struct router *router, struct long_jobs *jobs);

/* For a job of the cache (cache.h): saves the cache while the router serves, and has the disk write
 * what it holds in memory. */
bool saved_cache_save(struct router *router, struct saved_totals *totals, struct error *error);

/* Saves the cache if it is kept, and calls router_stop. The router forwards and answers from its
 * cache for as long as it can, but its memory takes nothing new in. */
bool saved_cache_save_and_stop(struct router *router, struct error *error);

/* Reads a few MiB of the file from *offset, which starts at 0, and sets `condemned` if it may hold
 * Data under the prefix. Returns whether to go on from the new *offset. */
bool saved_cache_search(struct router *router, struct name prefix, uint64_t *offset);

/* Removes the file if it is condemned. After a failure it stays condemned. */
bool saved_cache_settle(struct router *router, struct error *error);

/* For router_tick: removes the file once Data from it has been replaced. */
void saved_cache_tick(struct router *router);

/* For router_destroy. */
void saved_cache_close(struct saved_cache *saved);

/* What the files of this folder share. Their public calls are in the headers one folder up. */
#pragma once

#include <limits.h>

#include "dataplane/router/internal.h"

enum { SNAPSHOT_BUFFER_SIZE = 256 * KIB };

/* False without a state folder. */
bool saved_cache_path(const struct router *router, char path[PATH_MAX]);

/* Whether Data that is marked as saved has been replaced. */
bool saved_cache_is_outdated(const struct router *router);

/* The disk's count of replaced packets, or 0. Memory may have evicted such a packet, and so lost
 * track of whether the file holds it. */
uint64_t router_disk_replaced(const struct router *router);

void saved_cache_log(const char *did, const char *path, struct saved_totals totals,
                     uint64_t started);

/* For a job of the cache that has to wait: lets the loop run for a moment. Fails once the router is
 * stopping. */
bool cache_task_wait(struct router *router, struct error *error);

static inline void cache_task_show(struct router *router, const char *doing, double done)
{
    router->cache_task.doing = doing;
    router->cache_task.done = done;
}

/* Has the disk's thread call `step`, until that no longer waits or `until` has come. */
typedef enum disk_progress disk_step_fn(struct disk *disk, void *context, struct error *error);
enum disk_progress router_step_disk(struct router *router, disk_step_fn *step, void *context,
                                    uint64_t until, struct error *error);

/* The file of the pins that commands have made. Its path is "" if the router has no place for it.
 * pin_file_find gives the one to read, which is elsewhere if the state folder is new.
 * pin_file_read puts the rules in an arena; a file that is absent has none. */
void pin_file_path(const struct config *config, char path[PATH_MAX]);
void pin_file_find(const struct config *config, char path[PATH_MAX]);
bool pin_file_read(const char *path, struct list *rules, struct arena *arena, struct error *error);
bool pin_file_write(const char *path, const struct list *rules, struct error *error);

/* Entries on numbered levels, of which the lowest goes first; on one level, the one that came to it
 * first. There is a queue for each level, so every step takes constant time.
 *
 * A policy puts this at the start of its state, and can then use the last three calls as hooks. */
#pragma once

#include "strategies/eviction/queue.h"

enum { LEVEL_COUNT = 1024 };

struct levels {
    struct queue_link *links; /* by id, and then the head of each level's queue */
    uint16_t *of;             /* by id */
    uint32_t first_head;
    uint64_t used[LEVEL_COUNT / 64]; /* a bit for each queue that is not empty */
};

/* A zeroed state of `size` bytes that starts with empty levels. NULL when out of memory. */
void *levels_create(size_t size, struct eviction_limits limits, struct regions *regions);

/* A level past the highest is the highest. */
void levels_add(struct levels *levels, uint32_t id, uint32_t level);
void levels_move(struct levels *levels, uint32_t id, uint32_t level);

void levels_remove(void *state, uint32_t id);
uint32_t levels_evict(void *state);
uint32_t levels_upcoming(void *state, uint32_t id);

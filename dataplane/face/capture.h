/* Copies of the frames that cross a face, kept for the control thread to fetch.
 *
 * While there is no capture, workers never come here. While there is one they share a lock, which
 * keeps its frames in order of time. */
#pragma once

#include <pthread.h>

#include "dataplane/face/transport.h"

enum { CAPTURE_LIMIT = 4 }; /* at once */

#define CAPTURE_BUFFER (4 * MIB)

/* Its bytes follow, and the next record is at a multiple of eight. */
struct capture_record {
    uint64_t time; /* since 1970 */
    uint32_t face;
    uint16_t size, kept;
    bool outgoing;
    bool framed; /* the bytes start with an Ethernet header */
};

struct capture {
    uint32_t face; /* 0 for all */
    uint16_t snap_length;
    pthread_mutex_t lock;
    uint64_t left; /* frames that are still wanted */
    uint64_t lost; /* found the buffer full */
    uint8_t *filling, *taken;
    size_t used;

    /* The control thread's own. */
    uint64_t id, read_at;
};

/* Workers read these. Free a capture only once each has begun a new turn since it left here. */
struct captures {
    uint32_t count;
    struct capture *running[CAPTURE_LIMIT];
};

/* NULL when out of memory. */
struct capture *capture_create(uint32_t face, uint16_t snap_length, uint64_t count);
void capture_destroy(struct capture *capture);

/* What has come since the last call. The records last until the next. */
struct capture_batch {
    struct cursor records;
    uint64_t lost; /* since the start */
    bool complete; /* no more are wanted */
};

struct capture_batch capture_take(struct capture *capture);

/* NULL after the last. */
const struct capture_record *capture_next(struct cursor *records);

enum capture_direction { CAPTURE_INCOMING, CAPTURE_OUTGOING };

/* For workers: a frame that has come or is about to leave, in two pieces. */
void capture_frame(const struct captures *captures, const struct face *face,
                   enum capture_direction direction, struct cursor first, struct cursor second);

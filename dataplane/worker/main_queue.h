/* How workers reach the main thread: one queue of typed reports, which are the packets that are for
 * the router itself (enum report_kind). Each worker fills a ring of its own, with no lock, no
 * allocation and no system call.
 *
 * The main thread sleeps on `bell`, and ringing that is a system call. So a worker rings only in a
 * turn that found no packet. One that never has such a turn never rings: the main thread's tick
 * then finds its reports, and polls for as long as more come. Peer messages always wait for a tick.
 *
 * Other system calls remain on a worker. After a burst it wakes any sleeping thread that it has
 * passed packets to, and it posts a semaphore after a task that the main thread waits for. It takes
 * a lock only during a capture, and allocates only while a port or the socket thread is full. */
#pragma once

#include "dataplane/engine/engine.h"
#include "dataplane/worker/doorbell.h"

/* The most bytes of requests that may wait, here or in the main thread's own queues. Faces share
 * them as in lookup/app_share.h, and a face's first request always fits. */
#define REQUEST_BYTES_LIMIT (32 * MIB)

enum {
    /* Limits for each worker's ring. WAITING_MESSAGES allows for whole bursts from 32
     * neighbours. */
    WAITING_MESSAGES = 4096,
    WAITING_UPDATES = 1024,
};

/* Whether reports of a kind count as requests, and are charged to their face. */
static inline bool report_is_request(enum report_kind kind)
{
    return kind != REPORT_PEER_MESSAGE && kind != REPORT_UPDATE;
}

struct queued_report {
    enum report_kind kind;
    struct packet packet; /* decoded, and without a `buffer` */
    uint8_t wire[];
};

struct report_ring {
    /* Written by the worker. Positions count bytes. Whenever the ring is empty, they skip to the
     * front of `records`, and `start` notes that position. */
    _Alignas(CACHE_LINE) uint8_t *records;
    uint64_t added, start;
    uint32_t added_of[REPORT_KINDS];
    size_t touched;   /* bytes of `records` that hold memory */
    bool unannounced; /* reports were added that should not wait for a tick */

    _Alignas(CACHE_LINE) uint64_t taken;
    uint32_t taken_of[REPORT_KINDS];
};

struct main_queue {
    struct doorbell bell; /* armed from the start */
    unsigned kinds;       /* a bit for each report_kind that the main thread takes */
    uint32_t workers, face_mask;
    size_t request_bytes;
    uint32_t *request_bytes_by_slot;
    struct report_ring rings[WORKER_LIMIT];
};

/* Takes a zeroed queue. Destroy it even if this fails, or was never called. */
bool main_queue_init(struct main_queue *queue, const struct tables *tables, unsigned kinds,
                     struct error *error);
void main_queue_destroy(struct main_queue *queue);

/* For a worker: queues a copy. False if too many of its kind wait, or its face has used its
 * share. */
bool main_queue_add(struct main_queue *queue, uint32_t worker, enum report_kind kind,
                    const struct packet *packet);

/* For a worker, in a turn without packets: rings if need be, and gives back a drained ring's
 * memory. */
void main_queue_idle(struct main_queue *queue, uint32_t worker);

/* For the main thread: passes `take` each report that waits, which lasts only for the call. Returns
 * a bit for each kind that came. */
unsigned main_queue_drain(struct main_queue *queue,
                          void (*take)(void *context, const struct queued_report *report),
                          void *context);

/* A request stays charged to its face until the main thread calls this. */
void main_queue_release_request(struct main_queue *queue, const struct packet *interest);

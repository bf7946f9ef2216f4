/* What the files of the worker module share. */
#pragma once

#include <poll.h>
#include <semaphore.h>

#include "dataplane/dpdk/thread.h"
#include "dataplane/port/input.h"
#include "dataplane/worker/output.h"
#include "dataplane/worker/worker.h"

enum { QUEUE_LIMIT = 256 };

struct worker {
    struct plane *plane;
    struct engine *engine;
    uint32_t number;
    uint32_t queue_count;
    uint64_t packets, busy;
    struct {
        uint8_t port;
        uint16_t queue;
    } queues[QUEUE_LIMIT];
    /* Buffers of packets that were handed off by value wait here to send the answers to those that
     * come in by value, which saves a trip through the pool for each. */
    unsigned spare_count;
    struct rte_mbuf *spares[3 * ENGINE_BURST];
    struct input input;
    struct output output;
    struct pollfd waits[1 + QUEUE_LIMIT]; /* the doorbell, then each queue's socket or -1 */
    bool deaf;                            /* some queue has none */

    _Alignas(CACHE_LINE) void (*task)(struct engine *engine, void *context);
    void *task_context;
    sem_t task_done;
    int core;
    struct thread thread;
};

static inline void worker_free_spares(struct worker *worker, unsigned keep)
{
    if (worker->spare_count <= keep)
        return;
    rte_pktmbuf_free_bulk(worker->spares + keep, worker->spare_count - keep);
    worker->spare_count = keep;
}

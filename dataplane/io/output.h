/* One worker's way out: frames what its engine sends, and batches it for ports, the socket thread
 * and other workers. Whatever does not fit is dropped and counted. */
#pragma once

#include "dataplane/io/loans.h"
#include "dataplane/io/port_congestion.h"

struct output {
    struct plane *plane;
    struct store *store;
    struct drop_counts *drops;
    uint32_t worker;
    uint32_t ports_waiting;   /* a bit for each with frames */
    uint64_t workers_waiting; /* the same for hand-offs */
    uint64_t workers_crowded; /* those whose ring was last seen nearly full */
    uint64_t sequence;        /* of fragments */
    uint32_t datagram_count;
    struct port_congestion congestion;

    struct port_batch {
        int queue; /* -1 where the worker has none */
        uint16_t count;
        struct rte_mbuf *frames[ENGINE_BURST];
    } ports[PORT_LIMIT];
    struct datagram datagrams[ENGINE_BURST];
    struct hand_off_sender hand_offs[WORKER_LIMIT];
    struct loans loans;
};

/* For engine_options. */
struct engine_driver output_driver(struct output *output);

/* Takes a zeroed output. */
void output_init(struct output *output, struct plane *plane, uint32_t worker,
                 struct engine *engine);

/* Sends all that is batched. */
void output_flush(struct output *output);

/* Sends what other workers left for this one's send queues; returns how much. */
size_t output_send_for_others(struct output *output);

/* Whether every other worker has room for a burst. Receiving waits for that, so that a worker that
 * falls behind fills the port's queue, and costs no work on packets that would be dropped. */
bool output_has_room(struct output *output);

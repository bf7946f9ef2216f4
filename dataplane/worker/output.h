/* One worker's way out: batches what its engine sends for ports, the socket thread and other
 * workers. What a port or the socket thread cannot take yet waits in the backlog. */
#pragma once

#include "dataplane/port/congestion.h"
#include "dataplane/worker/backlog.h"
#include "dataplane/worker/zero_copy.h"

struct output {
    struct plane *plane;
    struct store *store;
    struct link_service *link;
    struct drop_counts *drops;
    uint32_t worker;
    uint32_t ports_waiting;   /* a bit for each with frames */
    uint64_t workers_waiting; /* the same for hand-offs */
    uint64_t workers_crowded; /* those whose ring was last seen nearly full */
    uint8_t direct;           /* FRAMING_ETHER, or no framing at all while watched or delayed */
    bool watched;             /* it shows its frames to the plane's captures */
    uint32_t delayed;         /* a bit for each way whose packets go through the backlog */
    uint32_t ports_unchecked; /* and for each port with `unchecked` frames */
    uint32_t ip_id;           /* of the last datagram */
    uint32_t datagram_count;
    struct port_congestion congestion;

    struct port_batch {
        int queue; /* -1 where the worker has none */
        uint16_t count;
        bool in_kernel;     /* the queue is an af_packet ring */
        uint32_t unchecked; /* frames put there since output_port_lags */
        struct rte_mbuf *frames[ENGINE_BURST];
        uint64_t refused_since; /* by the kernel, without a break; else 0 */
    } ports[PORT_LIMIT];
    struct datagram datagrams[ENGINE_BURST];
    struct hand_off_sender hand_offs[WORKER_LIMIT];
    struct zero_copy zero_copy;
    struct backlog backlog;
};

/* For engine_options. */
struct engine_driver output_driver(struct output *output);

/* Takes a zeroed output. Destroy it even if this fails, before the engine and the ports' pools. */
bool output_init(struct output *output, struct plane *plane, uint32_t worker, struct engine *engine,
                 struct error *error);
void output_destroy(struct output *output);

/* Sends all that is batched. */
void output_flush(struct output *output);

/* Sends what other workers left for this one's send queues; returns how much. */
size_t output_send_for_others(struct output *output);

/* Whether every other worker has room for a burst. Receiving waits for that, so that a worker that
 * falls behind fills the port's queue, and costs no work on packets that would be dropped. */
bool output_has_room(struct output *output);

/* For an idle moment, while there are `ports_unchecked`. */
void output_check_ports(struct output *output);

/* One comparison with `direct` keeps both cases off the usual packet's path. */
static inline void output_set_delayed(struct output *output, uint32_t ways)
{
    output->delayed = ways;
    output->direct = output->watched || ways ? UINT8_MAX : FRAMING_ETHER;
}

static inline void output_watch(struct output *output, bool watched)
{
    if (LIKELY(watched == output->watched))
        return;
    output->watched = watched;
    output_set_delayed(output, output->delayed);
}

/* Takes a whole frame for a port. */
void output_send_frame(struct output *output, uint8_t port, struct rte_mbuf *frame);

/* The rest is for framing.c and backlog.c. */

void output_drop(struct output *output, enum drop reason, struct rte_mbuf **buffers, size_t count);

/* Gives frames to a port, or to the worker that sends for it. Returns how many were taken. */
unsigned output_offer(struct output *output, uint32_t port, struct rte_mbuf **frames,
                      uint16_t count);
size_t output_send_for_others_on(struct output *output, uint32_t port);

/* Whether frames still stand in an af_packet ring, or too many before the socket thread. */
bool output_port_lags(struct output *output, uint32_t port);
bool output_sockets_lag(const struct output *output);

void output_flush_port(struct output *output, uint32_t port);
void output_flush_datagrams(struct output *output);

static inline struct rte_mbuf *output_new_buffer(struct output *output, struct rte_mempool *pool)
{
    struct rte_mbuf *buffer = rte_pktmbuf_alloc(pool);
    if (UNLIKELY(!buffer))
        drops_add(output->drops, DROP_NO_BUFFER, 1);
    return buffer;
}

/* NICs do this themselves but virtual links do not, and NFD drops a short frame. */
static ALWAYS_INLINE void output_pad(struct rte_mbuf *frame, uint32_t least)
{
    if (LIKELY(frame->pkt_len >= least))
        return;
    uint16_t missing = (uint16_t)(least - frame->pkt_len);
    char *padding = rte_pktmbuf_append(frame, missing);
    if (LIKELY(padding))
        memset(padding, 0, missing);
}

static ALWAYS_INLINE void output_queue_frame(struct output *output, uint8_t port,
                                             struct rte_mbuf *frame)
{
    struct port_batch *batch = &output->ports[port];
    if (UNLIKELY(batch->count == ENGINE_BURST))
        output_flush_port(output, port);
    batch->frames[batch->count++] = frame;
    output->ports_waiting |= 1U << port;
}

static ALWAYS_INLINE void output_queue_datagram(struct output *output, struct datagram datagram)
{
    if (output->datagram_count == ENGINE_BURST)
        output_flush_datagrams(output);
    output->datagrams[output->datagram_count++] = datagram;
}

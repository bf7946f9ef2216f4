/* What a running router's threads share: its tables, ports, rings and RCU state. */
#pragma once

#include <pthread.h>

#include <rte_rcu_qsbr.h>
#include <rte_ring.h>

#include "common/net/allow_list.h"
#include "dataplane/dpdk/buffers.h"
#include "dataplane/engine/engine.h"
#include "dataplane/face/capture.h"
#include "dataplane/face/face_table.h"
#include "dataplane/worker/doorbell.h"
#include "dataplane/worker/hand_off.h"
#include "dataplane/worker/main_queue.h"

enum { SOCKET_RING_SIZE = 2048, SEND_RING_SIZE = 2048 };

/* Indexes into a plane's `allow`: the first list of each kind of listener, to which a listener's
 * number is added. Index 0 has no list. */
enum {
    ALLOW_UDP = 1,
    ALLOW_STREAMS = ALLOW_UDP + 64,
    ALLOW_PORTS = ALLOW_STREAMS + 64,
    ALLOW_METRICS = ALLOW_PORTS + PORT_LIMIT,
    ALLOW_PLACES,
};

/* A datagram between the socket thread and a worker. */
struct datagram {
    struct rte_mbuf *buffer;
    uint32_t face;
    uint32_t sender; /* as a packet's */
};

struct plane {
    struct tables tables;
    struct face_table faces;
    struct engine *engines[WORKER_LIMIT];
    uint32_t worker_count;
    bool busy_poll;
    bool stopping;
    bool store_in_heap; /* stored packets lie in DPDK's memory, which NICs can read */

    struct captures captures;

    /* The transports' own state, which this folder never looks into. */
    struct port *ports;
    uint32_t port_count;
    struct memif_server *memif_servers[PORT_LIMIT]; /* by port, or NULL */
    struct udp_sockets *udp_sockets;
    struct streams *streams;
    /* By port: frames from workers that have no send queue there, for the owner of queue 0. */
    struct rte_ring *send_rings[PORT_LIMIT];
    struct slow_path *slow_path; /* NULL without ports */
    struct rte_mempool *large;   /* for datagrams, and whatever no port's buffer holds */

    /* Datagrams all enter at worker 0, so that those of one name stay in order. */
    struct rte_ring *from_sockets;
    struct rte_ring *to_sockets[WORKER_LIMIT];
    /* The most datagrams in `from_sockets` and in each of `to_sockets`, so that the rings do not
     * use up the buffers. */
    uint32_t inward_limit, outward_limit;
    struct hand_off_ring *hand_offs[WORKER_LIMIT][WORKER_LIMIT]; /* [from][to] */
    struct regions hand_off_memory;
    struct doorbell worker_bells[WORKER_LIMIT], socket_bell;
    struct main_queue main_queue;
    bool connections_changed;               /* see plane_note_connections */
    struct allow_list *allow[ALLOW_PLACES]; /* replaced under the lock, and retired */

    struct rte_rcu_qsbr *rcu; /* readers: the workers by number, the socket thread, the disk's */
    pthread_mutex_t lock;     /* held by whoever changes the faces or `retired` */
    struct retired retired;
    uint64_t grace_token;
};

/* For sizing DPDK's memory: the packet buffers to set aside for hand-off rings, and the bytes that
 * the other rings take. */
uint32_t plane_hand_off_capacity(uint32_t workers);
uint64_t plane_ring_memory(uint32_t workers, uint32_t ports);

/* A ring with one consumer, whose elements start with a buffer and have at most 16 bytes. NULL when
 * out of memory. Freeing it frees the buffers that it holds. */
struct rte_ring *plane_new_ring(size_t element, uint32_t size, unsigned flags);
void plane_free_ring(struct rte_ring *ring, size_t element);

/* Makes the rings, bells and RCU state, once the ports are open. Call plane_disconnect even if this
 * fails. */
bool plane_connect(struct plane *plane, struct error *error);

/* Frees the buffers in the rings, once no thread runs, and then the rest. */
void plane_disconnect(struct plane *plane);

/* A token for rte_rcu_qsbr_check, which then covers all that the caller has written so far. */
uint64_t plane_start_grace_period(struct plane *plane);

/* Frees what was retired a grace period ago. It never waits; hold the lock. */
void plane_reclaim(struct plane *plane);

/* As plane_reclaim, for another list with its own token. It needs no lock. */
void plane_reclaim_list(struct plane *plane, struct retired *retired, uint64_t *token);

static inline bool plane_allows_host(const struct plane *plane, size_t place,
                                     const struct in6_addr *host)
{
    return allow_list_holds(READ_PUBLISHED(plane->allow[place]), host);
}

/* Adds a copy of `face`, whose address and name no face has yet. Hold the lock. */
struct face *plane_add_face(struct plane *plane, const struct face *face, struct error *error);

/* Summed over the workers. Any thread may call. */
struct traffic plane_face_traffic(const struct plane *plane, const struct face *face);
uint64_t plane_face_pit_places(const struct plane *plane, const struct face *face);

/* Whether an on-demand face is within the allow list of its listener or port. */
bool plane_allows(const struct plane *plane, const struct face *face);

/* Adds an on-demand face, charged to its `origin`, or finds the one with its address. On failure
 * returns NULL, with the reason in *refusal. It takes the lock, unless it can refuse without. */
struct face *plane_add_on_demand(struct plane *plane, const struct face *wanted,
                                 enum drop *refusal);

/* As plane_add_on_demand, for a caller that holds the lock. */
struct face *plane_add_on_demand_locked(struct plane *plane, const struct face *wanted,
                                        enum drop *refusal);

/* Marks a face that is up as doubtful, after a sign that its remote cannot be reached. */
void plane_doubt_face(struct plane *plane, struct face *face, uint64_t now);

/* Has the control thread look at each face's `connection`. Not for workers. */
void plane_note_connections(struct plane *plane);

void plane_wake_workers(struct plane *plane);

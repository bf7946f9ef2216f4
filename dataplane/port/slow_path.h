/* The thread for what is rare on ports, so that workers need never take a lock: ARP, neighbour
 * discovery, ICMP, and faces for new remotes. It trades frames with the workers on two rings.
 *
 * Each kind of job, and each remote within a kind, may fill only a part of the ring to it. So a
 * flood of pings or of new remotes does not keep a neighbour's address from being found. */
#pragma once

#include "dataplane/worker/plane.h"

enum { SLOW_PATH_RING_SIZE = 1024 };

enum job_kind {
    JOB_DISCOVER, /* ARP came, or ICMPv6 that no router has forwarded */
    JOB_ANSWER,   /* other ICMP came */
    JOB_ADD_FACE, /* NDN came from a new remote */
    JOB_ADDRESS,  /* a frame to send lacks its Ethernet destination */
    /* For worker 0. */
    JOB_SEND,
    JOB_RECEIVE, /* again, now that its face exists */
};

struct slow_path_job {
    struct rte_mbuf *frame;
    uint16_t kind, port;
    uint32_t remote; /* a hash, on the way to the slow path */
};

/* For the control thread, once the plane is connected. A router without ports needs none, and these
 * four take NULL. Destroy it after the workers have ended, and before the ports' pools. */
struct slow_path *slow_path_create(struct plane *plane, struct error *error);
bool slow_path_start(struct slow_path *slow, struct error *error);
void slow_path_destroy(struct slow_path *slow);
void slow_path_count_drops(const struct slow_path *slow, struct drop_counts *total);

/* The buffers that IP can keep waiting, here and in the workers. */
uint32_t slow_path_ip_buffers(uint32_t workers);

/* Has it look at the faces and the ports' links now. */
void slow_path_wake(struct slow_path *slow);

/* For any worker. Takes the frame, unless its kind or its remote has its share of the ring. */
bool slow_path_ask(struct slow_path *slow, enum job_kind kind, uint8_t port,
                   struct rte_mbuf *frame);

/* For worker 0, which then owns the frames. */
size_t slow_path_collect(struct slow_path *slow, struct slow_path_job *jobs, size_t most);

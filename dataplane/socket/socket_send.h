/* Sends bursts of datagrams in few system calls. For the socket thread.
 *
 * What the kernel has no room for waits in a queue for its face, and a face that fills the send
 * buffer of a shared socket, as one does whose link is slow or whose neighbour is silent, is moved
 * to a lane. */
#pragma once

#include "dataplane/face/send_queues.h"
#include "dataplane/socket/sockets.h"

#define UDP_QUEUE_LIMITS ((struct send_queue_limits){.each = 4 * MIB, .all = 128 * MIB})

enum { SOCKET_SEND_BURST = 128 };

/* A socket or a lane, as a way out. */
struct udp_outlet {
    uint64_t full_at;   /* when it refused a datagram; 0 once it is worth trying again */
    uint64_t full_with; /* the bytes that it held then */
    uint64_t checked_at;

    uint64_t unseen;  /* bytes sent since the last look at its buffer */
    uint64_t settled; /* the least that this has held since it last caused a lane */
    uint32_t busiest; /* the face that sent most of those bytes, if any sent half */
    int64_t lead;
};

struct udp_sender {
    struct send_queues queues;
    struct send_turns turns;
    uint64_t retry_at;
    struct udp_outlet outlets[SOURCE_STREAMS]; /* by their numbers as sources */
};

bool socket_send_init(struct sockets *sockets, struct error *error);

/* Frees all their buffers. Those that can neither go nor wait are counted. */
void socket_send(struct sockets *sockets, const struct datagram *datagrams, size_t count);

static inline bool socket_send_waits(const struct udp_sender *sender)
{
    return !TAILQ_EMPTY(&sender->turns);
}

/* Tries some of those that wait, and returns how many are done with. */
size_t socket_send_again(struct sockets *sockets);

/* Passes received packets from the socket thread to worker 0, sharing the ring fairly among
 * sources.
 *
 * A source is a shared UDP socket, a multicast group's, a connected one, or all the streams, which
 * take turns among themselves. A source may hold only a part of the ring's free space, so one that
 * holds nothing always finds room. What is not read waits in the source's own queue in the kernel.
 * Only the socket thread may call. */
#pragma once

#include "dataplane/worker/plane.h"

/* The numbers of sources. The shared UDP sockets come first. */
enum {
    SOCKET_LIMIT = 64,
    UDP_GROUP_LIMIT = 64,
    CONNECTED_UDP_LIMIT = 32,
    SOURCE_FIRST_GROUP = SOCKET_LIMIT,
    SOURCE_FIRST_CONNECTED = SOURCE_FIRST_GROUP + UDP_GROUP_LIMIT,
    SOURCE_STREAMS = SOURCE_FIRST_CONNECTED + CONNECTED_UDP_LIMIT,
};

enum { SOCKET_SEND_BURST = 128 }; /* datagrams that the thread takes from a worker at once */

/* Start it zeroed, except for `plane`. */
struct intake {
    struct plane *plane;
    uint32_t passed, taken; /* datagrams put in the ring, and those known to have left it */
    uint16_t held[SOURCE_STREAMS + 1];
    uint8_t sources[SOCKET_RING_SIZE]; /* the source of each datagram in the ring */
    uint64_t period_end, period_datagrams;
    uint64_t crowded_until; /* the thread must not sleep before this time */
    uint64_t gather_until;  /* the thread must not read its sockets before this time */
};

/* How many datagrams a source may pass now: at most a burst. */
unsigned intake_room(struct intake *intake, uint32_t source);

/* Passes datagrams and their buffers to the worker. `count` must be within intake_room. */
void intake_pass(struct intake *intake, uint32_t source, const struct datagram *datagrams,
                 unsigned count);

/* Whether the workers have many packets waiting for the socket thread to send. Connected sockets
 * and streams can bring in far more than it can send, so each then gets one burst at a time. */
bool intake_answers_wait(const struct intake *intake);

/* Records how many datagrams one UDP read returned, and sets `crowded_until` and `gather_until`. */
void intake_note_read(struct intake *intake, int count, uint64_t now);

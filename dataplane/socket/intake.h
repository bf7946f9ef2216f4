/* The socket thread's end of the ring to worker 0, of which each source has a share.
 *
 * A source is a shared UDP socket, a connected one, or all the streams, which take turns among
 * themselves. It may hold only a part of what is free, so one that holds nothing always finds room.
 * What is not taken waits in the kernel, in the source's own queue. For the socket thread alone. */
#pragma once

#include "dataplane/worker/plane.h"

/* The numbers of sources. The shared UDP sockets come first. */
enum {
    SOCKET_LIMIT = 64,
    CONNECTED_UDP_LIMIT = 32,
    SOURCE_FIRST_CONNECTED = SOCKET_LIMIT,
    SOURCE_STREAMS = SOURCE_FIRST_CONNECTED + CONNECTED_UDP_LIMIT,
};

enum { SOCKET_SEND_BURST = 128 }; /* that the thread takes from a worker at once */

/* Zeroed, but for `plane`. */
struct intake {
    struct plane *plane;
    uint32_t passed, taken; /* by the worker, when last seen */
    uint16_t held[SOURCE_STREAMS + 1];
    uint8_t sources[SOCKET_RING_SIZE]; /* of each datagram in the ring */
    uint64_t period_end, period_datagrams;
    uint64_t crowded_until; /* the thread is not to sleep before */
    uint64_t gather_until;  /* nor to read its sockets */
};

/* How many datagrams a source may pass now: at most a burst. */
unsigned intake_room(struct intake *intake, uint32_t source);

/* Takes that many at most, with their buffers. */
void intake_pass(struct intake *intake, uint32_t source, const struct datagram *datagrams,
                 unsigned count);

/* Whether many answers wait for the socket thread. Connected sockets and streams can offer far more
 * than that way has room for, so each then gets one burst at a time. */
bool intake_answers_wait(const struct intake *intake);

/* Takes what one read of a UDP socket returned, and sets the thread's pace. */
void intake_note_read(struct intake *intake, int count, uint64_t now);

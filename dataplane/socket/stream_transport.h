/* TCP, Unix and WebSocket stream faces, served by the socket thread. It accepts, connects and
 * reconnects, and reports each change in the face's `connection`; the control thread then downs or
 * removes the face.
 *
 * A stream that does not read holds no packet buffer and delays no other: its packets wait in a
 * queue of its own, within the limits below. */
#pragma once

#include "dataplane/face/send_queues.h"
#include "dataplane/socket/intake.h"

#define STREAM_QUEUE_LIMITS ((struct send_queue_limits){.each = 16 * MIB, .all = 256 * MIB})

enum { STREAM_LISTENER_LIMIT = 64 };

extern const struct transport stream_transport;

struct streams;

/* For the control thread. Its sockets go in `epoll`, each with a pointer as its data. */
struct streams *streams_create(struct intake *intake, int epoll, struct drop_counts *drops,
                               struct error *error);

/* Call it after the socket thread has ended. It removes the Unix listeners' files. */
void streams_destroy(struct streams *streams);

/* It borrows the listener's `origins`. */
bool streams_listen(struct streams *streams, const struct listener_config *config,
                    struct error *error);

/* Returns a listener's address, or NULL past the last. An accepted face's `channel` is this
 * number. */
const struct address *streams_listener(const struct streams *streams, size_t number);

/* The rest is for the socket thread. */

void streams_handle(struct streams *streams, void *data, uint32_t events);

/* Passes packets that were read to the worker, and does what is due. Call it after each round of
 * events, and at no other time. Returns false if the worker has no room. */
bool streams_work(struct streams *streams, uint64_t now);

/* How long the thread may sleep, as for epoll_wait. */
int streams_timeout(const struct streams *streams);

/* Sends and frees the datagrams that are for streams. Returns how many others there are, which it
 * leaves at the front. */
size_t streams_send(struct streams *streams, struct datagram *datagrams, size_t count);

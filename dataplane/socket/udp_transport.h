/* UDP through the kernel's sockets, served by the socket thread. A face's `channel` is the number
 * of its socket.
 *
 * Datagrams leave in bursts, with few system calls. What the kernel has no room for waits in a
 * queue for its face. A face that fills a shared socket's buffer, as one does whose link is slow or
 * whose neighbour is silent, is given a connected socket of its own. */
#pragma once

#include "dataplane/face/send_queues.h"
#include "dataplane/socket/intake.h"

#define UDP_QUEUE_LIMITS ((struct send_queue_limits){.each = 4 * MIB, .all = 128 * MIB})

enum { UDP_MTU = PACKET_SIZE_LIMIT };

extern const struct transport udp_transport;

struct udp_sockets;

/* For the control thread. Its sockets go in `epoll`, each with its number as a source. */
struct udp_sockets *udp_sockets_create(struct intake *intake, int epoll, struct drop_counts *drops,
                                       struct error *error);

/* Once the socket thread has ended. */
void udp_sockets_destroy(struct udp_sockets *sockets);

bool udp_sockets_listen(struct udp_sockets *sockets, const struct address *address,
                        struct error *error);

/* The listener of this number. Past the last it is NULL, and *number is less by their count. */
const struct address *udp_sockets_listener(const struct udp_sockets *sockets, size_t *number);

/* Datagrams that the kernel dropped because a shared socket was full. */
uint64_t udp_sockets_overflows(const struct udp_sockets *sockets);

/* The rest is for the socket thread. */

/* Reads the socket that epoll has named. Returns false if the worker had no room for it. */
bool udp_sockets_handle(struct udp_sockets *sockets, uint64_t number, uint32_t events);

/* Frees all their buffers. Those that can neither go nor wait are counted. */
void udp_sockets_send(struct udp_sockets *sockets, const struct datagram *datagrams, size_t count);

/* Whether datagrams wait. The second tries some, and returns how many are done with. */
bool udp_sockets_have_backlog(const struct udp_sockets *sockets);
size_t udp_sockets_send_backlog(struct udp_sockets *sockets);

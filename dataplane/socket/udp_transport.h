/* UDP through the kernel's sockets, served by the socket thread. A face's `channel` is the number
 * of its socket as a source (intake.h). A multicast face has a socket to itself (udp_groups.h).
 *
 * Datagrams leave in bursts, with few system calls. What the kernel has no room for waits in a
 * queue for its face. A face that fills a shared socket's buffer, as one does whose link is slow or
 * whose neighbour is silent, is given a connected socket of its own. */
#pragma once

#include "dataplane/face/send_queues.h"
#include "dataplane/socket/intake.h"

#define UDP_QUEUE_LIMITS ((struct send_queue_limits){.each = 4 * MIB, .all = 128 * MIB})

enum { UDP_MTU_LIMIT = PACKET_SIZE_LIMIT };

extern const struct transport udp_transport;

struct udp_sockets;

/* For the control thread. Its sockets go in `epoll`, each with its source number (intake.h) as its
 * data. `mtu` is for the unicast faces that give none. */
struct udp_sockets *udp_sockets_create(struct intake *intake, int epoll, uint16_t mtu,
                                       struct drop_counts *drops, struct error *error);

/* Call it after the socket thread has ended. */
void udp_sockets_destroy(struct udp_sockets *sockets);

bool udp_sockets_listen(struct udp_sockets *sockets, const struct address *address,
                        struct error *error);

/* Returns the address of listener *number. Past the last, it returns NULL and subtracts the count
 * of listeners from *number. */
const struct address *udp_sockets_listener(const struct udp_sockets *sockets, size_t *number);

/* Datagrams that the kernel dropped because a shared socket or a group's was full. */
uint64_t udp_sockets_overflows(const struct udp_sockets *sockets);

/* The rest is for the socket thread. */

/* Reads the socket that epoll has named. Returns false if the worker had no room for it. */
bool udp_sockets_handle(struct udp_sockets *sockets, uint64_t number, uint32_t events);

/* Sends datagrams and frees all their buffers. Any that can be neither sent nor queued are counted
 * as drops. */
void udp_sockets_send(struct udp_sockets *sockets, const struct datagram *datagrams, size_t count);

/* The backlog is the datagrams that wait in the faces' queues. udp_sockets_send_backlog tries to
 * send some, and returns how many it sent or dropped. */
bool udp_sockets_have_backlog(const struct udp_sockets *sockets);
size_t udp_sockets_send_backlog(struct udp_sockets *sockets);

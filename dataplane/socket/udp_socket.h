/* Opens kernel UDP sockets for NDN, and reads what the kernel knows about them. */
#pragma once

#include "common/net/address.h"

/* Socket buffer sizes, which the kernel doubles. A branch (see udp_socket_branch) has a small send
 * buffer, since other faces may share its slow link. */
enum { UDP_BUFFER_SIZE = 4 << 20, UDP_BRANCH_SEND_SIZE = 256 << 10 };

/* Returns a non-blocking socket with large buffers, which lets IP fragment and queues ICMP errors.
 * Writes the bound port into *address. On failure it returns -1 with an error that suggests a
 * fix. */
int udp_socket_open(struct address *address, struct error *error);

/* Opens a branch: a second socket on `local`, the address of `fd`, that is connected to `remote`.
 * If `local` is a wildcard, `destination` is the address that the remote sends to. Returns -1 on
 * failure. */
int udp_socket_branch(int fd, const union socket_address *local,
                      const union socket_address *destination, const union socket_address *remote);

/* Returns a socket that exchanges datagrams with a multicast group on one interface, or -1 with
 * errno set. It shares the group's port with other programs, and its host does not hear it. */
int udp_socket_join(const union socket_address *group, unsigned interface);

/* Returns the fraction of the socket's receive buffer that is in use. */
double udp_socket_backlog(int fd);

/* Takes the next queued error. Returns false when there is none; else *unreachable says whether
 * *remote, to which an earlier datagram went, cannot be reached. */
bool udp_socket_next_error(int fd, union socket_address *remote, bool *unreachable);

/* Datagrams that the kernel dropped because the socket was full. */
uint64_t udp_socket_overflows(int fd);

/* Returns the kernel memory held by packets that a socket, of any kind, has sent and the device has
 * not yet transmitted. */
uint64_t socket_unsent(int fd);

struct send_buffer {
    uint64_t used, size;
};

struct send_buffer udp_socket_send_buffer(int fd);

/* Room for the control messages below. */
union udp_control {
    struct cmsghdr aligned;
    uint8_t bytes[CMSG_SPACE(sizeof(struct in6_pktinfo)) + CMSG_SPACE(sizeof(uint16_t))];
};

/* The address that a datagram was sent to, on a wildcard socket; else zeros. */
union socket_address udp_control_destination(struct msghdr *message);

/* Writes a message's control data. It sets the source address unless `source` is zero, and has the
 * kernel cut the message into datagrams of `segment` bytes unless that is 0. */
void udp_control_write(struct msghdr *message, union udp_control *control,
                       const union socket_address *source, uint16_t segment);

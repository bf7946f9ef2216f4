/* The thread that serves kernel sockets, and trades bursts with the workers. All calls are for
 * the control thread. */
#pragma once

#include "dataplane/socket/streams.h"

enum { UDP_MTU = PACKET_SIZE_LIMIT };

struct sockets;

struct udp_endpoint {
    int fd;
    struct address address;
    bool listens; /* a datagram from a new remote makes a face; else it is dropped */
};

struct sockets *sockets_create(struct plane *plane, struct error *error);
bool sockets_start(struct sockets *sockets, struct error *error);

/* After the plane is `stopping`. */
void sockets_destroy(struct sockets *sockets);

bool sockets_listen(struct sockets *sockets, const struct address *address, struct error *error);

/* With the port that it got; those of UDP come first. NULL past the last. */
const struct address *sockets_listener(const struct sockets *sockets, size_t number);

/* Where a face sends from, or was accepted. NULL on a port, and for a stream that connects. */
const struct address *sockets_listener_of(const struct sockets *sockets, const struct face *face);

struct streams *sockets_streams(const struct sockets *sockets);

/* The socket that a face to `remote` sends from: the `listener`, if that is of any kind, else the
 * first that can reach it, else a new one that does not listen. */
bool sockets_choose(struct sockets *sockets, const struct address *remote,
                    const struct address *listener, uint8_t *socket, struct error *error);

void sockets_count_drops(const struct sockets *sockets, struct drop_counts *total);

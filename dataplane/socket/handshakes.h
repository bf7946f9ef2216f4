/* Connections to WebSocket listeners that have not yet finished their HTTP request. They have no
 * face until then, so a refused page leaves no trace but a count.
 *
 * Each has HANDSHAKE_PATIENCE. When HANDSHAKE_LIMIT are waiting and another comes, the address with
 * the most loses its oldest. Only the socket thread may call, once it runs. */
#pragma once

#include "dataplane/face/face.h"
#include "dataplane/socket/websocket_upgrade.h"

#define HANDSHAKE_PATIENCE (10 * SECOND)

enum { HANDSHAKE_LIMIT = 256 };

struct websocket_client {
    int fd;
    uint16_t listener;
    union socket_address remote;
    struct origin source;       /* who is charged for it */
    const struct list *origins; /* its listener's */
};

struct handshakes;

/* Whatever it refuses is counted in `drops`. Destroying it closes the connections that wait. */
struct handshakes *handshakes_create(struct drop_counts *drops, struct error *error);
void handshakes_destroy(struct handshakes *handshakes);

/* A descriptor that is readable while handshakes_serve has work. */
int handshakes_fd(const struct handshakes *handshakes);

/* Takes over the client's descriptor. */
void handshakes_add(struct handshakes *handshakes, const struct websocket_client *client,
                    uint64_t now);

/* Takes over the descriptor of a client whose request is good. Returns whether it has kept it open,
 * in which case the client is told of its success next. */
typedef bool websocket_adopt_fn(void *context, const struct websocket_client *client);

/* Reads from some of the clients, and answers those whose requests are whole. */
void handshakes_serve(struct handshakes *handshakes, websocket_adopt_fn *adopt, void *context);

/* Closes those whose time is up. Returns when the next one's will be, or 0 if none waits. */
uint64_t handshakes_expire(struct handshakes *handshakes, uint64_t now);

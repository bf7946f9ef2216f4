/* The server's side of an open WebSocket (RFC 6455) whose binary messages are NDN packets, one
 * each. It turns what the client sent into packets and replies, and does no I/O. Use each one from
 * one thread. */
#pragma once

#include <sys/uio.h>

#include "ndn/drops.h"
#include "ndn/link.h"

enum {
    WEBSOCKET_HEAD_LIMIT = 4,        /* bytes before a packet that is sent */
    WEBSOCKET_READ_LIMIT = 32 << 10, /* bytes for one call of websocket_receive */
    /* What such a call can yield, with the message or ping that earlier calls began. */
    WEBSOCKET_YIELD_LIMIT = WEBSOCKET_READ_LIMIT + FRAME_SIZE_LIMIT,
};

struct websocket;

/* Returns NULL when out of memory. Whatever it refuses is counted in `drops`. */
struct websocket *websocket_create(struct drop_counts *drops);
void websocket_destroy(struct websocket *websocket);

/* Each has room for WEBSOCKET_YIELD_LIMIT bytes at `iov_base`, and `iov_len` counts those used. */
struct websocket_yield {
    struct iovec packets; /* whole TLV elements, as they would come on a TCP face */
    struct iovec replies; /* whole frames to send: pongs, or the close */
};

/* Takes the next bytes from the client, and adds to an empty `yield`. */
void websocket_receive(struct websocket *websocket, struct cursor bytes,
                       struct websocket_yield *yield);

/* Whether the client has closed it or broken the protocol. It then takes no more bytes. */
bool websocket_has_ended(const struct websocket *websocket);

/* Writes a message that holds a packet of at most 65,535 bytes, and returns its end. */
uint8_t *websocket_write_message(uint8_t *out, struct iovec packet);

/* The frame that tells a client that the router is closing its face. */
struct cursor websocket_farewell(void);

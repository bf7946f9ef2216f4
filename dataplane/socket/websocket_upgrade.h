/* Answers the HTTP request that opens a WebSocket (RFC 6455, section 4.2). It takes any path, and
 * agrees to no extension or subprotocol. It does no I/O, and any thread may call. */
#pragma once

#include "dataplane/socket/web_origins.h"
#include "ndn/drops.h"
#include "ndn/tlv.h"

enum { UPGRADE_REQUEST_LIMIT = 16 << 10 }; /* a browser sends all of a host's cookies */

struct upgrade_answer {
    enum drop refusal; /* DROP_NONE if the connection is now a WebSocket */
    char response[384];
};

/* `request` is all that the client has sent. Returns false while more is needed, which is never so
 * at UPGRADE_REQUEST_LIMIT bytes. `origins` is as for web_origins_admit. */
bool websocket_upgrade(struct cursor request, const struct list *origins,
                       struct upgrade_answer *answer);

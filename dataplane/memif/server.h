/* A memif port: a socket at which one application at a time shares rings with the router. Packets
 * are bare NDN, without an Ethernet header, as NDN-DPDK's and NDNts's clients expect. */
#pragma once

#include "common/net/address.h"
#include "dataplane/memif/session.h"
#include "lookup/index/retired.h"

struct memif_server {
    struct memif_session *session; /* published under RCU; NULL while no client is connected */
    uint64_t frames_in, frames_out, errors;
    uint32_t face; /* the id of the port's only face, or 0 */
    int events;    /* an epoll descriptor, readable when packets arrive after memif_server_doze */

    _Alignas(CACHE_LINE) struct address address;
    int listener, client;
    struct signaller signaller;
    struct memif_session *coming; /* a new client's session, until it is published */
    uint64_t deadline;            /* when that client's handshake times out */
    uint64_t quiet_until;         /* no refusal is logged before this time */
    bool introduced, ready;
    uint16_t mtu;  /* the port's MTU */
    uint16_t room; /* the largest packet that a slot of a ready client holds */
};

/* For the control thread. Only the owner of the process and its group can open the socket. */
struct memif_server *memif_server_create(const struct address *address, struct error *error);
void memif_server_destroy(struct memif_server *server);

/* Accepts a client and advances its handshake, taking a few milliseconds at most. Returns whether a
 * client is ready. That changes at most once in a call; when it does, call memif_server_switch. */
bool memif_server_tend(struct memif_server *server);

/* With the router's lock: tells a ready client to start, or retires the session of one that
 * left. */
void memif_server_switch(struct memif_server *server, struct retired *retired);

/* The rest is for the worker that owns the port's queue. */

static inline uint16_t memif_server_receive(struct memif_server *server, struct rte_mempool *pool,
                                            struct rte_mbuf **frames, uint16_t most)
{
    struct memif_session *session = READ_PUBLISHED(server->session);
    uint16_t count =
        session ? memif_session_receive(session, pool, frames, most, &server->errors) : 0;
    COUNTER_ADD(server->frames_in, count);
    return count;
}

static inline uint16_t memif_server_send(struct memif_server *server, struct rte_mbuf **frames,
                                         uint16_t count)
{
    struct memif_session *session = READ_PUBLISHED(server->session);
    uint16_t sent = session ? memif_session_send(session, frames, count, &server->errors) : 0;
    COUNTER_ADD(server->frames_out, sent);
    return sent;
}

/* Asks the client to signal `events` when it sends, or with `dozing` false to stop signalling. */
void memif_server_doze(struct memif_server *server, bool dozing);

/* Whether the ring to the client is more than half full. */
bool memif_server_is_crowded(const struct memif_server *server);

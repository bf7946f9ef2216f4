/* The next hops of the operator's UDP faces on ports: finds their Ethernet addresses, keeps those
 * fresh in the faces' headers, and holds frames until they are known.
 *
 * A neighbour exists only while a face leads through it, so no packet can grow the table. For the
 * slow path's thread, with the router's lock. */
#pragma once

#include "dataplane/port/ip/discovery.h"
#include "dataplane/worker/plane.h"

#define NEIGHBOUR_ASK_EVERY SECOND
#define NEIGHBOUR_FRESH_FOR (30 * SECOND)

enum {
    NEIGHBOUR_ATTEMPTS = 3,      /* unanswered questions, after which its faces are doubtful */
    NEIGHBOUR_HOLD_LIMIT = 128,  /* frames for one neighbour */
    NEIGHBOURS_HOLD_LIMIT = 512, /* and for all */
};

struct ip_neighbours {
    struct plane *plane;
    struct drop_counts *drops;
    /* Takes a frame for a port. */
    void (*send)(void *context, uint8_t port, struct rte_mbuf *frame);
    void *context;

    /* Start these zeroed. */
    void *tree;
    struct ip_neighbour *first;
    uint32_t held;
    bool changed; /* the faces wait for ip_neighbours_tend */
};

void ip_neighbours_destroy(struct ip_neighbours *neighbours);

/* Takes in what a message says, and answers it. Returns false if it was about strangers only. */
bool ip_neighbours_hear(struct ip_neighbours *neighbours, uint8_t port,
                        const struct discovery *message, uint64_t now);

/* Takes a frame for `remote` that lacks its Ethernet destination. */
void ip_neighbours_hold(struct ip_neighbours *neighbours, uint8_t port,
                        const struct in6_addr *remote, struct rte_mbuf *frame);

/* Follows the faces, and asks what is due. It looks at every face. */
void ip_neighbours_tend(struct ip_neighbours *neighbours, uint64_t now);

/* Tells the link of a port's addresses, which may have been another station's. */
void ip_neighbours_announce(struct ip_neighbours *neighbours, uint8_t port);

/* A transport moves the frames of one kind of face. Each is one struct transport, listed in
 * dataplane/router/faces.c. Other code uses its fields and hooks, and never tests which it is.
 *
 * A transport's faces are structs of its own that start with a struct face. It brings frames in
 * through a struct worker_io (dataplane/worker/output.h) or the socket thread, finds their face by
 * its remote, and may add one with plane_add_on_demand. */
#pragma once

#include "common/config/schema.h"
#include "dataplane/face/link_service.h"

struct output;
struct plane;
struct rte_mbuf;

/* A face as the operator or an application asks for it. */
struct face_config {
    const struct node *origin;
    const char *name, *port, *interface;
    struct address remote, listener, next_hop; /* host names are left unresolved */
    struct address resolved; /* ADDRESS_NONE unless `face.add` has resolved the remote's name */
    uint32_t tunnel;         /* see tunnel.h */
    struct address inner_local, inner_remote;
    uint64_t vlan, mtu, interest_rate;
    bool peer, local, reliability;
    /* The face ends with its connection. No configuration key sets this, or leaves `name` NULL. */
    bool transient;
};

struct listener_config {
    const struct node *origin; /* NULL if the listener was written as a bare address */
    struct address address;
    struct list allow;   /* of struct allowed_subnet; `items` is NULL when absent */
    struct list origins; /* of struct web_origin; likewise */
    bool local;          /* of a WebSocket listener */
};

/* The router's own end of a face, as management shows it. Fields that do not apply are zero. */
struct local_end {
    uint16_t vlan;
    const char *interface;   /* the kernel's, of a multicast face */
    struct address listener; /* the listener that it belongs to */
    struct address address;  /* NFD's LocalUri */
    /* The source address of a kernel UDP face, for captures, which must make up its headers. */
    union socket_address udp_source;
    struct address inner_local, inner_remote; /* inside its tunnel */
};

struct transport {
    /* A face gets the first transport that has its remote's scheme and whose `on_port` matches. */
    uint32_t schemes; /* a bit for each enum address_kind */
    bool on_port;     /* a face's `way` is then the port's number, and it is down with the port */

    bool connects;            /* it sets a face's `connection` and `failure`; faces have no MTU */
    bool has_ethernet_header; /* its frames start with an Ethernet header */
    /* The far end of its port is one application. The application sets the MTU when it connects,
     * and the routes that it registered are removed when it leaves. */
    bool link_is_application;
    size_t face_size;

    /* The control thread calls these hooks. All but `describe` may be NULL. */

    /* Fills in `mtu`, `channel`, `header_size`, `room`, `allow_place` and its own data. The caller
     * may just compare the face with others and then free it. An error points at a key of
     * `wanted`. */
    bool (*describe)(struct plane *plane, const struct face_config *wanted, struct face *face,
                     struct error *error);
    /* `attach` runs after a described face is added to the table, and `detach` after any face is
     * removed from it. */
    bool (*attach)(struct plane *plane, struct face *face, struct error *error);
    void (*detach)(struct plane *plane, const struct face *face);
    /* Copies the settings of `described` to a face that is in use. Returns whether any changed. */
    bool (*tune)(struct face *face, const struct face *described);
    /* Runs after a face is added, moved or removed, or gets new settings or persistency. */
    void (*changed)(struct plane *plane, const struct face *face);
    /* Runs after a reset of the face's port, with the plane's lock and the port still halted. */
    void (*port_was_reset)(struct plane *plane, struct face *face);
    /* `follow_link` runs after `attach` and then four times a second. It returns whether the answer
     * of `link_fault` has changed, which says why the face must be down, or is NULL. */
    bool (*follow_link)(struct plane *plane, const struct face *face);
    const char *(*link_fault)(const struct plane *plane, const struct face *face);
    /* Returns the largest MTU that the face can have now. Required unless `connects` is set. */
    uint16_t (*most_mtu)(const struct plane *plane, const struct face *face);
    void (*local_end)(const struct plane *plane, const struct face *face, struct local_end *end);

    /* Workers call these hooks. For frames with no header, dataplane/worker/output.h has both. */

    /* Writes the first `header_size` bytes of a frame, passes it to output_capture and sends it.
     * `room` is the face's `room` at the time when the buffer was chosen. */
    void (*send_frame)(struct output *output, const struct face *face, struct rte_mbuf *frame,
                       size_t room);
    /* Does the work of output_make_frame and `send_frame` in one function. The engine calls it
     * directly for consecutive packets of this transport; see output_continues_run. */
    send_fn *send;
};

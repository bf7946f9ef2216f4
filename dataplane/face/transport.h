/* A transport moves the frames of one kind of face. It is one row, listed in router/faces.c.
 * Other code asks the row, and never which row a face has.
 *
 * A transport's faces are structs of its own that start with a struct face. It brings frames in
 * through a struct worker_io (worker/output.h) or the socket thread, finds their face by its
 * remote, and may add one with plane_add_on_demand. */
#pragma once

#include "common/config/schema.h"
#include "dataplane/face/link_service.h"

struct output;
struct plane;
struct rte_mbuf;

/* A face as the operator or an application asks for it. */
struct face_config {
    const struct node *origin;
    const char *name, *port;
    struct address remote, listener, next_hop; /* host names are left unresolved */
    struct address resolved; /* of no kind unless `face.add` has looked up the remote's name */
    uint64_t vlan, mtu, interest_rate;
    bool peer, local;
    bool transient; /* it ends with its connection; no key sets this, or leaves `name` NULL */
};

/* The router's own end of a face, as management shows it. What a face lacks is zero. */
struct local_end {
    uint16_t vlan;
    struct address listener; /* where it takes frames from any remote */
    struct address address;  /* NFD's LocalUri */
    /* For frames that the kernel puts in UDP: where they leave from. A capture shows it. */
    union socket_address udp_source;
};

struct transport {
    /* A face gets the first row that has its remote's scheme, and is on a port if the face is. */
    uint32_t schemes; /* a bit for each enum address_kind */
    bool on_port;     /* a face's `way` is then the port's number, and it is down with the port */

    bool connects;            /* it keeps `connection` and `failure`, and its faces have no MTU */
    bool has_ethernet_header; /* its frames start with one */
    /* Its port's link is one application. That sets the MTU when it comes, and takes the routes
     * that it registered when it leaves. */
    bool link_is_application;
    size_t face_size;

    /* These are for the control thread. All but `describe` may be NULL. */

    /* Fills in `mtu`, `channel`, `header_size`, `room`, `allow_place` and its own data. The face
     * may only be compared with others, and then freed. An error blames a key of `wanted`. */
    bool (*describe)(struct plane *plane, const struct face_config *wanted, struct face *face,
                     struct error *error);
    /* After a described face was added to the face table, and after any face was removed. */
    bool (*attach)(struct plane *plane, struct face *face, struct error *error);
    void (*detach)(struct plane *plane, const struct face *face);
    /* Takes over the settings of a new description, under traffic. Returns whether any changed. */
    bool (*tune)(struct face *face, const struct face *described);
    /* After a face has come, moved or gone, or has new settings or another persistency. */
    void (*changed)(struct plane *plane, const struct face *face);
    /* With the plane's lock, while the face's port is still halted after a reset. */
    void (*port_was_reset)(struct plane *plane, struct face *face);
    /* The largest that a face can be given now. Required unless it `connects`. */
    uint16_t (*most_mtu)(const struct plane *plane, const struct face *face);
    void (*local_end)(const struct plane *plane, const struct face *face, struct local_end *end);

    /* These are for workers. A transport that adds no header takes both from worker/output.h. */

    /* Sends a frame whose first `header_size` bytes are still to be written, and shows it to
     * output_capture. `room` is the face's, as it was when the buffer was chosen. */
    void (*send_frame)(struct output *output, const struct face *face, struct rte_mbuf *frame,
                       size_t room);
    /* output_make_frame and `send_frame` in one function, which the engine calls directly for as
     * long as its packets are for this transport. See output_continues_run. */
    send_fn *send;
};

/* Faces whose other end is the router itself. No scheme leads to them, so nobody can ask for one.
 */
#pragma once

#include "dataplane/router/router.h"

/* The start of each such face. Any worker calls `receive` for what is sent to it. */
struct internal_face {
    struct face face;
    void (*receive)(struct output *output, struct internal_face *face, const struct packet *packet);
};

/* The transport for faces of a struct that starts with a struct internal_face. */
// clang-format off
#define INTERNAL_TRANSPORT(type) \
    {.face_size = sizeof(type), .most_mtu = internal_face_most_mtu, \
     .send_frame = internal_face_send_frame, .send = internal_face_send}
// clang-format on

uint16_t internal_face_most_mtu(const struct plane *plane, const struct face *face);
void internal_face_send_frame(struct output *output, const struct face *face,
                              struct rte_mbuf *frame, size_t room);
send_fn internal_face_send;

/* Adds a copy of `described`, whose `face` it fills in. Returns the id, or 0. For the control
 * thread. */
uint32_t internal_face_add(struct router *router, const struct transport *transport,
                           struct internal_face *described, uint8_t flags, struct error *error);

/* A running router's faces and ports, and captures of their frames. For the control thread.
 *
 * A change takes effect under traffic. On failure nothing has changed, and an error about one key
 * names that key. A face pointer stays valid until the caller returns to the event loop, or pauses
 * its long job (long_jobs.h). */
#pragma once

#include "dataplane/port/port.h"
#include "dataplane/router/router.h"
#include "dataplane/socket/sockets.h"

/* For looking faces up and walking them. */
const struct face_table *router_faces(const struct router *router);

/* Returns the number of slots, a power of two. A face's slot is its id modulo that. */
uint32_t router_face_slots(const struct router *router);

struct traffic router_face_traffic(const struct router *router, const struct face *face);
uint64_t router_face_pit_places(const struct router *router, const struct face *face);

/* How a face has been answering Interests; see struct upstream_health. It is `silent` from when its
 * timeouts mount up until it next sends Data or a Nack. */
struct face_health {
    uint64_t rtt, timeouts;
    bool silent;
};

struct face_health router_face_health(const struct router *router, const struct face *face);

/* Sets a face's MTU, capped at the most that it can have. Its transport must have an MTU. */
void router_set_face_mtu(struct router *router, struct face *face, uint64_t mtu);

struct local_end router_face_local_end(const struct router *router, const struct face *face);

/* Says why a face cannot work, where the cause is its host name or its link; else NULL. */
const char *router_face_fault(const struct router *router, const struct face *face);

/* The name of the port that a face is on, or NULL. */
const char *router_face_port_name(const struct router *router, const struct face *face);

/* Returns the transport for a remote of this scheme, or NULL if there is none. */
const struct transport *router_transport(enum address_kind scheme, bool on_port);

struct face *router_add_face(struct router *router, const struct face_config *wanted,
                             struct error *error);
bool router_remove_face(struct router *router, struct face *face, struct error *error);
void router_disable_face(struct router *router, struct face *face, bool disabled);
void router_set_persistency(struct router *router, struct face *face, enum persistency persistency);

/* Returns the face with the remote of `wanted`, on the same port or listener, or NULL. */
struct face *router_find_face(struct router *router, const struct face_config *wanted);

/* Applies the other settings of `wanted`, except its name, to the face that router_find_face
 * returned. Returns whether any changed. */
bool router_tune_face(struct router *router, struct face *face, const struct face_config *wanted);

/* Sets the limit on Interests a second of all on-demand faces, present and future. */
void router_limit_faces_on_demand(struct router *router, uint32_t interest_rate);

/* Gives a face the remote of `wanted`. Its id, counts and routes stay, but `face` is retired: look
 * it up again. */
bool router_move_face(struct router *router, struct face *face, const struct face_config *wanted,
                      struct error *error);

/* The kernel sockets, for their listeners. */
const struct sockets *router_sockets(const struct router *router);

/* Logs a warning if stream listeners will run out of descriptors before the limit on faces. */
void router_warn_of_descriptors(const struct router *router);

/* Acts on streams that opened or closed, without waiting for the tick. */
void router_follow_streams(struct router *router);

/* Ports are numbered as in the configuration. */
uint32_t router_port_count(const struct router *router);
struct port *router_port(const struct router *router, uint32_t number);
const char *router_port_name(const struct router *router, uint32_t number);

/* Whether a port sends large stored Data without a copy. */
bool router_port_is_zero_copy(const struct router *router, uint32_t number);

/* router_start_capture captures the next `count` frames of a face, or of all faces if `face` is 0.
 * A capture ends by itself once its `read_at` is CAPTURE_PATIENCE old. */
#define CAPTURE_PATIENCE (30 * SECOND)

struct capture *router_start_capture(struct router *router, uint32_t face, uint16_t snap_length,
                                     uint64_t count, struct error *error);
void router_stop_capture(struct router *router, const struct capture *capture);

struct capture *router_find_capture(const struct router *router, uint64_t id, struct error *error);

/* A running router's faces and ports, and captures of their frames. For the control thread.
 *
 * A change takes effect under traffic. On failure nothing has changed, and an error about one key
 * blames it. A face stays valid until the caller is back in the event loop, or pauses its long job.
 */
#pragma once

#include "dataplane/port/port.h"
#include "dataplane/router/router.h"
#include "dataplane/socket/sockets.h"

/* For looking faces up and walking them. */
const struct face_table *router_faces(const struct router *router);

/* A face is in the slot of its id modulo this power of two. */
uint32_t router_face_slots(const struct router *router);

struct traffic router_face_traffic(const struct router *router, const struct face *face);
uint64_t router_face_pit_places(const struct router *router, const struct face *face);

/* For a face whose transport has an MTU: gives it this one, or the largest that it can have. */
void router_set_face_mtu(struct router *router, struct face *face, uint64_t mtu);

struct local_end router_face_local_end(const struct router *router, const struct face *face);

/* The name of the port that a face is on, or NULL. */
const char *router_face_port_name(const struct router *router, const struct face *face);

/* The row that a face would get, for a remote of this scheme; NULL if there is none. */
const struct transport *router_transport(enum address_kind scheme, bool on_port);

struct face *router_add_face(struct router *router, const struct face_config *wanted,
                             struct error *error);
bool router_remove_face(struct router *router, struct face *face, struct error *error);
void router_disable_face(struct router *router, struct face *face, bool disabled);
void router_set_persistency(struct router *router, struct face *face, enum persistency persistency);

/* The face that has the remote of this one, by the same port or listener; else NULL. */
struct face *router_find_face(struct router *router, const struct face_config *wanted);

/* Gives the face that router_find_face found its other keys, all but the name. Returns whether any
 * changed. */
bool router_tune_face(struct router *router, struct face *face, const struct face_config *wanted);

/* For those that there are, and those to come; see face_table_limit. */
void router_limit_faces_on_demand(struct router *router, uint32_t interest_rate);

/* Gives a face the remote of `wanted`. Its id, counts and routes stay, but `face` is retired: look
 * it up again. */
bool router_move_face(struct router *router, struct face *face, const struct face_config *wanted,
                      struct error *error);

/* The kernel sockets, for their listeners. */
const struct sockets *router_sockets(const struct router *router);

/* Logs it if stream listeners will run out of descriptors before the faces are at their limit. */
void router_warn_of_descriptors(const struct router *router);

/* Acts on streams that opened or closed, without waiting for the tick. */
void router_follow_streams(struct router *router);

/* Ports are numbered as in the configuration. */
uint32_t router_port_count(const struct router *router);
struct port *router_port(const struct router *router, uint32_t number);
const char *router_port_name(const struct router *router, uint32_t number);

/* Whether a port sends large stored Data without a copy. */
bool router_port_is_zero_copy(const struct router *router, uint32_t number);

/* A capture of `count` frames of a face, or with 0 of all. It sees whatever crosses after the call,
 * and ends by itself when its `read_at` is this old. */
#define CAPTURE_PATIENCE (30 * SECOND)

struct capture *router_start_capture(struct router *router, uint32_t face, uint16_t snap_length,
                                     uint64_t count, struct error *error);
void router_stop_capture(struct router *router, const struct capture *capture);

struct capture *router_find_capture(const struct router *router, uint64_t id, struct error *error);

/* A running router's faces, by id, address and name.
 *
 * Any thread registered for RCU may look faces up. Changes need the router's lock. A face that is
 * removed or replaced is retired: it is freed after an RCU grace period. */
#pragma once

#include "dataplane/face/face_slots.h"
#include "dataplane/face/transport.h"
#include "lookup/index/name_table.h"

struct face_table {
    struct face_slots *slots;
    struct retired *retired;
    uint64_t seed;
    struct name_table by_address; /* of face ids */
    struct name_table by_name;
    struct congestion_settings congestion; /* for ports, and copied to new faces */
    uint32_t interest_rate;                /* the limit given to new faces made on demand */
    uint16_t *faces_by_origin;
};

/* The table borrows `slots` and `retired`. Destroy it before them, and even if this fails. */
bool face_table_init(struct face_table *faces, struct face_slots *slots, struct retired *retired,
                     uint64_t seed, struct error *error);
void face_table_destroy(struct face_table *faces);

/* Copies `face` with its transport's data, and gives it an id. Nothing finds it by address or name
 * before face_table_index. */
struct face *face_table_add(struct face_table *faces, const struct face *face, struct error *error);

/* Makes a face findable by its address and name, which no other face may have. On failure the face
 * is removed. */
bool face_table_index(struct face_table *faces, struct face *face, struct error *error);

/* Replaces `old` with a copy of `face`, and retires `old`. `face` must have the same id and name,
 * and an address that no face has yet. */
struct face *face_table_replace(struct face_table *faces, struct face *old, const struct face *face,
                                struct error *error);

/* `name` must be unused, or "". On failure the face is left with no name. */
bool face_table_rename(struct face_table *faces, struct face *face, const char *name,
                       struct error *error);

/* Sets the most Interests a second that are taken from a face; with 0, any number. */
void face_table_limit(struct face_table *faces, struct face *face, uint32_t interest_rate);

/* Removes and retires a face. The caller must remove its routes. */
bool face_table_remove(struct face_table *faces, struct face *face, struct error *error);

static inline struct face *face_table_get(const struct face_table *faces, uint32_t id)
{
    return face_slots_get(faces->slots, id);
}

/* Whether the face is removed when idle. A local application's connection may idle for ever. */
static inline bool face_expires(const struct face *face)
{
    return face->persistency == FACE_ON_DEMAND && !(face->accepted && face->flags & FACE_LOCAL);
}

/* Iterates over the faces: start *slot at 0. Returns NULL after the last. */
struct face *face_table_next(const struct face_table *faces, uint32_t *slot);

/* These return the face with this way, channel and remote, or NULL. face_table_find_same takes all
 * three from `face`. */
struct face *face_table_find_mac(const struct face_table *faces, uint8_t way, uint16_t channel,
                                 const uint8_t mac[6]);
struct face *face_table_find_udp(const struct face_table *faces, uint8_t way, uint16_t channel,
                                 const union socket_address *remote);
struct face *face_table_find_same(const struct face_table *faces, const struct face *face);

/* Returns the face with this way, remote host and `tunnel`, or NULL. */
struct face *face_table_find_tunnel(const struct face_table *faces, uint8_t way,
                                    const struct in6_addr *host, uint32_t tunnel);

/* Returns NULL if no face has the name. */
struct face *face_table_find_name(const struct face_table *faces, const char *name);

/* Finds a face by name, id or remote address, as a user would write it. The error suggests a
 * name. */
struct face *face_table_find_named(const struct face_table *faces, const char *word,
                                   struct error *error);

/* A face's name for messages, or its id if it has none. */
struct face_label {
    char text[FACE_NAME_LIMIT + 1];
};

struct face_label face_label(const struct face *face);

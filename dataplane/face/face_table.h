/* A running router's faces, by id, address and name.
 *
 * Any thread registered for RCU may look faces up. Changes need the router's lock. */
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
    struct congestion_settings congestion; /* of ports, and of new faces */
    uint32_t interest_rate;                /* of new faces on demand */
    uint16_t *faces_by_origin;
};

/* It borrows the slots and the retired list. Destroy it even if this fails, and before them. */
bool face_table_init(struct face_table *faces, struct face_slots *slots, struct retired *retired,
                     uint64_t seed, struct error *error);
void face_table_destroy(struct face_table *faces);

/* Copies `face` with its transport's data, and gives it an id. Nothing finds it by address or name
 * before face_table_index. */
struct face *face_table_add(struct face_table *faces, const struct face *face, struct error *error);

/* No other face may have its address or name. On failure the face is removed. */
bool face_table_index(struct face_table *faces, struct face *face, struct error *error);

/* Puts a copy of `face` in the place of a face with the same id and name, under an address that no
 * face has yet. The old one is retired. */
struct face *face_table_replace(struct face_table *faces, struct face *old, const struct face *face,
                                struct error *error);

/* To a name that no face has, or to "". On failure it has none. */
bool face_table_rename(struct face_table *faces, struct face *face, const char *name,
                       struct error *error);

/* Sets the most Interests a second that are taken from a face; with 0, any number. */
void face_table_limit(struct face_table *faces, struct face *face, uint32_t interest_rate);

/* The face is retired. Its routes are the caller's to remove. */
bool face_table_remove(struct face_table *faces, struct face *face, struct error *error);

static inline struct face *face_table_get(const struct face_table *faces, uint32_t id)
{
    return face_slots_get(faces->slots, id);
}

/* Whether silence ends it. An application may wait on its connection for as long as it likes. */
static inline bool face_expires(const struct face *face)
{
    return face->persistency == FACE_ON_DEMAND && !(face->accepted && face->flags & FACE_LOCAL);
}

/* The next face from *slot, which starts at 0; NULL after the last. */
struct face *face_table_next(const struct face_table *faces, uint32_t *slot);

/* The face with this way, channel and remote, or NULL. The last takes them from another face. */
struct face *face_table_find_mac(const struct face_table *faces, uint8_t way, uint16_t channel,
                                 const uint8_t mac[6]);
struct face *face_table_find_udp(const struct face_table *faces, uint8_t way, uint16_t channel,
                                 const union socket_address *remote);
struct face *face_table_find_same(const struct face_table *faces, const struct face *face);

/* NULL where no face has the name. */
struct face *face_table_find_name(const struct face_table *faces, const char *name);

/* By name, id or remote address, as a user would write it; the error suggests a name. */
struct face *face_table_find_named(const struct face_table *faces, const char *word,
                                   struct error *error);

/* Its name, or for a face made on demand its id. */
struct face_label {
    char text[FACE_NAME_LIMIT + 1];
};

struct face_label face_label(const struct face *face);

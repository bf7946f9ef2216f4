/* A router's faces by id: the part of the face table that engines read, without a lock.
 *
 * One writer at a time. The faces themselves are the caller's. */
#pragma once

#include "dataplane/face/face.h"

enum { INTEREST_RATE_LIMIT = 10000000 }; /* so that an interval in nanoseconds is within 1% */

/* A face's limit on Interests. All workers share it, wherever the Interests' names belong. */
struct interest_limit {
    uint64_t interval; /* between two Interests, on average */
    uint64_t due;      /* when all that have come are paid for */
};

struct face_slots {
    struct face **at; /* by id, masked */
    uint32_t mask;
    uint32_t changes;              /* counts faces that got worse or went */
    struct interest_limit *limits; /* by id, masked */
    uint32_t count, limit, last_id;
    uint32_t most_id; /* no slot above it has held a face */
};

/* Destroy them even if this fails. */
bool face_slots_init(struct face_slots *slots, uint32_t limit, struct error *error);
void face_slots_destroy(struct face_slots *slots);

/* Gives the face its id and shows it to the engines. */
bool face_slots_add(struct face_slots *slots, struct face *face, struct error *error);

/* Hides it, to be freed after a grace period. Its routes are skipped until they are removed. */
void face_slots_remove(struct face_slots *slots, const struct face *face);

/* NULL where there is no such face. */
static ALWAYS_INLINE struct face *face_slots_get(const struct face_slots *slots, uint32_t id)
{
    struct face *face = READ_PUBLISHED(slots->at[id & slots->mask]);
    return face && face->id == id ? face : NULL;
}

/* Lets a face send `rate` Interests a second, and a second's worth at once; with 0, any number. */
void face_limit_interests(struct face_slots *slots, struct face *face, uint64_t rate);

/* Counts an Interest of a FACE_LIMITED face, if it is within the limit. Any thread may call. */
bool face_may_ask(const struct face_slots *slots, const struct face *face, uint64_t now);

/* Interests pending on a face that gets worse move to their next hop. Any thread may call. */
void face_set_state(struct face_slots *slots, struct face *face, enum face_state state);

/* The same, only if the face is in state `from`; returns whether it was. */
bool face_change_state(struct face_slots *slots, struct face *face, enum face_state from,
                       enum face_state to);

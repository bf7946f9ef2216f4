/* A router's faces by id: the part of the face table that engines read, without a lock.
 *
 * One writer at a time. The caller owns the faces themselves. */
#pragma once

#include "dataplane/face/face.h"

enum { INTEREST_RATE_LIMIT = 10000000 }; /* so that an interval in nanoseconds is within 1% */

/* A face's limit on Interests. All workers share it, whichever of them handles an Interest. */
struct interest_limit {
    uint64_t interval; /* the average time allowed between two Interests */
    uint64_t due;      /* when the Interests accepted so far will have used up their intervals */
};

struct face_slots {
    struct face **at; /* by id, masked */
    uint32_t mask;
    uint32_t changes;              /* counts faces removed, or changed to a worse state */
    struct interest_limit *limits; /* by id, masked */
    uint32_t count, limit, last_id;
    uint32_t reserved_id; /* no face gets it; the owner may set it */
    uint32_t most_id;     /* no slot above it has held a face */
};

/* Call face_slots_destroy even if this fails. */
bool face_slots_init(struct face_slots *slots, uint32_t limit, struct error *error);
void face_slots_destroy(struct face_slots *slots);

/* Gives the face its id and publishes it to the engines. Fails at the limit on faces. */
bool face_slots_add(struct face_slots *slots, struct face *face, struct error *error);

/* Unpublishes the face. Free it after an RCU grace period. Engines skip its routes until those are
 * removed. */
void face_slots_remove(struct face_slots *slots, const struct face *face);

/* Returns NULL if no face has this id. */
static ALWAYS_INLINE struct face *face_slots_get(const struct face_slots *slots, uint32_t id)
{
    struct face *face = READ_PUBLISHED(slots->at[id & slots->mask]);
    return face && face->id == id ? face : NULL;
}

/* Accepts `rate` Interests a second from a face, in bursts of up to a second's worth. 0 lifts the
 * limit. */
void face_limit_interests(struct face_slots *slots, struct face *face, uint64_t rate);

/* Returns whether one more Interest from a FACE_LIMITED face is within its limit, and if so counts
 * it. Any thread may call. */
bool face_may_ask(const struct face_slots *slots, const struct face *face, uint64_t now);

/* Sets a face's state. If that is worse than before, the Interests pending on the face move to
 * their next hop. Any thread may call. */
void face_set_state(struct face_slots *slots, struct face *face, enum face_state state);

/* Like face_set_state, but only if the face is in state `from`. Returns whether it was. */
bool face_change_state(struct face_slots *slots, struct face *face, enum face_state from,
                       enum face_state to);

#include "dataplane/face/face_slots.h"

#include <stdlib.h>

bool face_slots_init(struct face_slots *slots, uint32_t limit, struct error *error)
{
    /* A spare slot keeps the search for a free id short. */
    uint64_t count = power_of_two_above(limit + UINT64_C(1));
    *slots = (struct face_slots){.at = calloc(count, sizeof(struct face *)),
                                 .mask = (uint32_t)count - 1,
                                 .limits = calloc(count, sizeof *slots->limits),
                                 .limit = limit};
    return (slots->at && slots->limits) || fail_memory(error);
}

void face_slots_destroy(struct face_slots *slots)
{
    free((void *)slots->at);
    free(slots->limits);
    *slots = (struct face_slots){0};
}

bool face_slots_add(struct face_slots *slots, struct face *face, struct error *error)
{
    if (slots->count == slots->limit)
        return fail_input(error, "the router is at its limit of %u faces", slots->count);
    do
        face->id = ++slots->last_id;
    while (!face->id || face->id == slots->reserved_id || slots->at[face->id & slots->mask]);
    WRITE_ONCE(slots->most_id, MAX(slots->most_id, face->id));
    PUBLISH(slots->at[face->id & slots->mask], face);
    COUNTER_ADD(slots->count, 1);
    return true;
}

void face_slots_remove(struct face_slots *slots, const struct face *face)
{
    PUBLISH(slots->at[face->id & slots->mask], NULL);
    COUNTER_ADD(slots->count, -1);
    __atomic_fetch_add(&slots->changes, 1, __ATOMIC_RELEASE);
}

void face_limit_interests(struct face_slots *slots, struct face *face, uint64_t rate)
{
    if (!rate) {
        WRITE_ONCE(face->flags, face->flags & ~FACE_LIMITED);
        return;
    }
    struct interest_limit *limit = &slots->limits[face->id & slots->mask];
    WRITE_ONCE(limit->interval, SECOND / rate);
    WRITE_ONCE(limit->due, 0);
    PUBLISH(face->flags, face->flags | FACE_LIMITED);
}

bool face_may_ask(const struct face_slots *slots, const struct face *face, uint64_t now)
{
    struct interest_limit *limit = &slots->limits[face->id & slots->mask];
    uint64_t due = READ_ONCE(limit->due);
    for (;;) {
        uint64_t next = MAX(due, now) + READ_ONCE(limit->interval);
        if (next > now + SECOND)
            return false;
        if (__atomic_compare_exchange_n(&limit->due, &due, next, true, __ATOMIC_RELAXED,
                                        __ATOMIC_RELAXED))
            return true;
    }
}

void face_set_state(struct face_slots *slots, struct face *face, enum face_state state)
{
    if (__atomic_exchange_n(&face->state, state, __ATOMIC_RELAXED) < state)
        __atomic_fetch_add(&slots->changes, 1, __ATOMIC_RELEASE);
}

bool face_change_state(struct face_slots *slots, struct face *face, enum face_state from,
                       enum face_state to)
{
    uint8_t expected = from;
    if (!__atomic_compare_exchange_n(&face->state, &expected, to, false, __ATOMIC_RELAXED,
                                     __ATOMIC_RELAXED))
        return false;
    if (from < to)
        __atomic_fetch_add(&slots->changes, 1, __ATOMIC_RELEASE);
    return true;
}

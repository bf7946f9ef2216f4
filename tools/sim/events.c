#include "tools/sim/events.h"

#include <stdlib.h>

static inline bool comes_before(struct timed_event a, struct timed_event b)
{
    return UNLIKELY(a.time == b.time) ? a.event->order < b.event->order : a.time < b.time;
}

static void sift_up(struct timed_event *heap, size_t at, struct timed_event item)
{
    for (; at && comes_before(item, heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = item;
}

bool events_schedule(struct events *events, uint64_t time, struct event *event)
{
    if (time <= events->now) {
        event->next = NULL;
        *(events->first_due ? &events->last_due->next : &events->first_due) = event;
        events->last_due = event;
        return true;
    }
    if (UNLIKELY(events->count == events->room)) {
        struct timed_event *heap = reallocarray(events->heap, 2 * events->room + 64, sizeof *heap);
        if (!heap)
            return false;
        events->heap = heap, events->room = 2 * events->room + 64;
    }
    event->order = events->scheduled++;
    sift_up(events->heap, events->count++, (struct timed_event){time, event});
    return true;
}

/* The hole goes all the way down and the last item then up from there, which spares a
 * mispredicted branch at each level. */
static void remove_first(struct events *events)
{
    struct timed_event *heap = events->heap;
    size_t count = --events->count, hole = 0;
    for (size_t child; (child = 2 * hole + 1) + 1 < count; hole = child) {
        child += comes_before(heap[child + 1], heap[child]);
        heap[hole] = heap[child];
    }
    if (2 * hole + 2 == count) {
        heap[hole] = heap[count - 1];
        hole = count - 1;
    }
    sift_up(heap, hole, heap[count]);
}

struct event *events_next(struct events *events)
{
    struct event *event = events->first_due;
    uint64_t soonest = events->count ? events->heap->time : UINT64_MAX;
    if (event && soonest > events->now) {
        events->first_due = event->next;
        return event;
    }
    if (!events->count)
        return NULL;
    event = events->heap->event;
    events->now = soonest;
    remove_first(events);
    return event;
}

void events_free(struct events *events)
{
    free(events->heap);
    *events = (struct events){0};
}

#include "tools/sim/events.h"

#include <stdlib.h>

#include "common/array.h"
#include "common/heap.h"

static inline bool comes_before(const void *left, const void *right)
{
    const struct timed_event *a = left, *b = right;
    return UNLIKELY(a->time == b->time) ? a->event->order < b->event->order : a->time < b->time;
}

static const struct heap_order by_time = {.item_size = sizeof(struct timed_event),
                                          .before = comes_before};

bool events_schedule(struct events *events, uint64_t time, struct event *event)
{
    if (time <= events->now) {
        event->next = NULL;
        *(events->first_due ? &events->last_due->next : &events->first_due) = event;
        events->last_due = event;
        return true;
    }
    if (!ARRAY_GROW(events->heap, events->count, events->room))
        return false;
    event->order = events->scheduled++;
    heap_rise(by_time, events->heap, events->count++, &(struct timed_event){time, event});
    return true;
}

/* The hole goes all the way down and the last item then up from there, which spares a
 * mispredicted branch at each level. */
static void remove_first(struct events *events)
{
    struct timed_event last = events->heap[--events->count];
    size_t hole = heap_make_way(by_time, events->heap, events->count, 0, NULL);
    heap_rise(by_time, events->heap, hole, &last);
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

/* Virtual time: calls that wait for their moment. Those of one moment keep the order in which they
 * were scheduled, which is what makes a run repeatable. A zeroed queue is an empty one at time 0.
 */
#pragma once

#include "common/base.h"

struct sim;

/* Put one first in a struct of your own. It may be scheduled again once it has fired. */
struct event {
    void (*fire)(struct sim *sim, struct event *event);
    union { /* the queue's */
        struct event *next;
        uint64_t order;
    };
};

struct events {
    uint64_t now;
    struct timed_event {
        uint64_t time;
        struct event *event;
    } * heap;
    size_t count, room;
    uint64_t scheduled;
    struct event *first_due, *last_due; /* scheduled for the present; they need no sorting */
};

/* A time in the past means now. False when out of memory. */
bool events_schedule(struct events *events, uint64_t time, struct event *event);

/* When the next event is due; UINT64_MAX when there is none. */
static inline uint64_t events_due(const struct events *events)
{
    return events->first_due ? events->now : events->count ? events->heap->time : UINT64_MAX;
}

/* Moves time on to the next event and returns it; NULL when there is none. */
struct event *events_next(struct events *events);

void events_free(struct events *events);

/* faces/events. While anybody subscribes, the faces are compared with how they were last seen. */
#include <stdlib.h>

#include "common/clock.h"
#include "dataplane/mgmt/nfd/verbs.h"

#define SUBSCRIPTION_LASTS (60 * SECOND) /* after the last Interest has run out */
#define ANY_EVENT UINT64_MAX

enum event_kind { CREATED = 1, DESTROYED, WENT_UP, WENT_DOWN };

struct description {
    uint16_t size;
    uint8_t bytes[FACE_TRAITS_ROOM + 20];
};

struct face_events {
    uint64_t next, first; /* the numbers of the next event, and of this subscription's first */
    uint64_t wanted_until;
    struct description recent[EVENT_LIMIT];
    struct waiting subscribers[WAITING_LIMIT];
    struct seen {
        uint32_t id; /* 0 where the slot was empty */
        bool down;
        struct description traits;
    } faces[]; /* by slot */
};

static void send_event(struct nfd *nfd, const struct packet *interest, uint64_t number)
{
    static const char prefix[] = "\010\011localhost\010\003nfd\010\005faces\010\006events";
    const struct description *event = &nfd->events->recent[number % EVENT_LIMIT];
    uint8_t name[sizeof prefix + 10];
    uint8_t *end =
        tlv_write_integer(mempcpy(name, prefix, sizeof prefix - 1), COMPONENT_SEQUENCE, number);
    nfd_send(nfd, interest,
             (struct data_parts){{name, (size_t)(end - name)},
                                 .content = event->bytes,
                                 .content_size = event->size});
}

static void release(struct waiting *subscriber)
{
    free(subscriber->request);
    subscriber->request = NULL;
}

static void publish(struct nfd *nfd, enum event_kind kind, const struct description *traits)
{
    struct face_events *events = nfd->events;
    uint64_t number = events->next++;
    struct description *event = &events->recent[number % EVENT_LIMIT];
    uint8_t *at = tlv_write_integer(event->bytes, NFD_FACE_EVENT_KIND, kind);
    at = nfd_wrap(NFD_FACE_EVENT, event->bytes, mempcpy(at, traits->bytes, traits->size));
    event->size = (uint16_t)(at - event->bytes);
    for (size_t i = 0; i < WAITING_LIMIT; i++) {
        struct waiting *subscriber = &events->subscribers[i];
        if (!subscriber->request ||
            (subscriber->wanted != number && subscriber->wanted != ANY_EVENT))
            continue;
        send_event(nfd, &subscriber->request->interest, number);
        release(subscriber);
    }
}

static void compare(struct nfd *nfd, bool silently)
{
    const struct face_slots *slots = router_faces(nfd->router)->slots;
    for (uint32_t slot = 0; slot <= MIN(slots->mask, READ_ONCE(slots->most_id)); slot++) {
        const struct face *face = READ_PUBLISHED(slots->at[slot]);
        struct seen *seen = &nfd->events->faces[slot];
        if (seen->id && (!face || face->id != seen->id)) {
            publish(nfd, DESTROYED, &seen->traits);
            seen->id = 0;
        }
        bool down = face && READ_ONCE(face->state) == FACE_DOWN;
        if (!face || (seen->id && seen->down == down))
            continue;
        uint8_t *at = nfd_write_traits(seen->traits.bytes, nfd->router, face, 0);
        at = tlv_write_integer(at, NFD_FLAGS, nfd_face_flags(face));
        seen->traits.size = (uint16_t)(at - seen->traits.bytes);
        if (!silently)
            publish(nfd, !seen->id ? CREATED : down ? WENT_DOWN : WENT_UP, &seen->traits);
        seen->id = face->id;
        seen->down = down;
    }
}

enum nfd_status nfd_face_events(struct call *call)
{
    struct nfd *nfd = call->nfd;
    uint64_t wanted = ANY_EVENT;
    struct tlv component;
    if (cursor_read(&call->rest, &component) &&
        (component.type != COMPONENT_SEQUENCE || !tlv_integer(component, &wanted)))
        return refuse(call, STATUS_MALFORMED, "only a sequence number may follow");
    if (!nfd->events) {
        size_t slots = router_face_slots(call->router);
        if (!(nfd->events = calloc(1, sizeof *nfd->events + slots * sizeof(struct seen))))
            return refuse(call, STATUS_FAILED, "out of memory");
        nfd->events->first = nfd->events->next = nfd->events_published;
        compare(nfd, true);
    }
    struct face_events *events = nfd->events;
    const struct packet *interest = &call->request->interest;
    uint64_t deadline = clock_now() + MIN(interest->lifetime_ms * MILLISECOND, LIFETIME_LIMIT);
    events->wanted_until = MAX(events->wanted_until, deadline + SUBSCRIPTION_LASTS);
    if (wanted >= events->next)
        return nfd_wait(call, events->subscribers, wanted, deadline);
    if (wanted >= events->first && events->next - wanted <= EVENT_LIMIT)
        send_event(nfd, interest, wanted);
    return STATUS_LATER;
}

bool face_events_tend(struct nfd *nfd, uint64_t now)
{
    struct face_events *events = nfd->events;
    if (!events)
        return false;
    for (size_t i = 0; i < WAITING_LIMIT; i++) {
        struct waiting *subscriber = &events->subscribers[i];
        if (subscriber->request && (subscriber->deadline < now ||
                                    !nfd_face_listens(nfd, subscriber->request->interest.face)))
            release(subscriber);
    }
    if (now <= events->wanted_until) {
        compare(nfd, false);
        return true;
    }
    nfd->events_published = events->next;
    free(events);
    nfd->events = NULL;
    return false;
}

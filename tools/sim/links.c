/* Links: delay, and where asked for bandwidth, a drop-tail queue and random loss. */
#include <math.h>

#include "tools/sim/state.h"

enum { SMALLEST_FRAME = 128 };

bool links_create(struct sim *sim)
{
    sim->links = sim_alloc(sim, sim->topology->link_count * sizeof *sim->links);
    sim->links_are_ideal = true;
    for (uint32_t i = 0; sim->links && i < sim->topology->link_count; i++) {
        struct topology_link *link = &sim->links[i].properties;
        *link = experiment_link(sim->experiment, i);
        sim->links_are_ideal &= link->bandwidth == 0 && link->loss == 0;
    }
    return sim->links;
}

struct frame *frame_new(struct sim *sim, size_t size, void (*arrive)(struct sim *, struct event *))
{
    _Static_assert(SMALLEST_FRAME << (FRAME_POOLS - 1) >= FRAME_SIZE_LIMIT, "any frame has a pool");
    uint8_t pool = 0;
    while ((size_t)SMALLEST_FRAME << pool < size)
        pool++;
    struct frame *frame = (struct frame *)sim->spare_frames[pool];
    if (LIKELY(frame))
        sim->spare_frames[pool] = frame->event.next;
    else if (!(frame = sim_alloc(sim, sizeof *frame + (SMALLEST_FRAME << pool))))
        return NULL;
    *frame = (struct frame){.event.fire = arrive, .size = (uint16_t)size, .pool = pool};
    return frame;
}

void frame_free(struct sim *sim, struct frame *frame)
{
    frame->event.next = sim->spare_frames[frame->pool];
    sim->spare_frames[frame->pool] = &frame->event;
}

/* When the last bit leaves; 0 if the queue is full. */
static uint64_t enqueue(struct sim *sim, struct sim_port *port, uint64_t bytes)
{
    const struct topology_link *link = &port->link->properties;
    if (!port->starts && !(port->starts = sim_alloc(sim, link->queue * sizeof *port->starts)))
        return 0;
    uint64_t *oldest = &port->starts[port->next_start];
    if (*oldest > sim->events.now)
        return 0;
    *oldest = MAX(port->busy_until, sim->events.now);
    port->next_start = (port->next_start + 1) % link->queue;
    double duration = fmin(ceil((double)bytes * 8 * SECOND / link->bandwidth), TIME_LIMIT);
    return port->busy_until = *oldest + (uint64_t)duration;
}

static void drop(struct sim *sim, struct sim_link *link, struct frame *frame, uint64_t *cause)
{
    *cause += frame->provenance.counted;
    link->drops += frame->provenance.counted;
    frame_free(sim, frame);
}

bool port_send(struct sim *sim, struct sim_port *port, struct frame *frame, uint64_t unsent)
{
    struct sim_link *link = port->link;
    uint64_t bytes = frame->size + unsent, sent = sim->events.now;
    if (link->properties.bandwidth > 0 && !(sent = enqueue(sim, port, bytes))) {
        drop(sim, link, frame, &sim->queue_drops);
        return false;
    }
    if (frame->provenance.counted)
        port->bytes += bytes, link->packets++;
    frame->from = port;
    frame->to = port->far;
    frame->link_epoch = link->epoch - link->silences; /* one of an earlier epoch is lost */
    if (link->properties.loss > 0 && random_unit(&sim->loss) < link->properties.loss)
        drop(sim, link, frame, &sim->lost);
    else
        sim_schedule(sim, sent + link->properties.delay, &frame->event);
    return true;
}

void link_change(struct sim_link *link, bool fails)
{
    link->outages += fails ? 1 : -1;
    link->epoch += fails;
    for (int end = 0; end < 2; end++) {
        struct sim_port *port = link->ports[end];
        face_set_state(&port->router->tables.faces, &port->face,
                       link->outages ? FACE_DOWN : FACE_UP);
        if (fails && port->starts) {
            port->busy_until = 0;
            memset(port->starts, 0, link->properties.queue * sizeof *port->starts);
        }
    }
}

void link_change_silently(struct sim_link *link, bool fails)
{
    link->silences += fails ? 1 : -1;
    link->epoch += fails;
}

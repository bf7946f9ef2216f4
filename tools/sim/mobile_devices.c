/* Where the devices are, how they move, and how producers tell the network. */
#include <stdio.h>

#include "ndn/name_uri.h"
#include "tools/sim/mobile.h"

void device_send(struct sim *sim, struct mobile_device *device, const struct link_header *header,
                 const uint8_t *wire, size_t size, struct provenance provenance)
{
    struct frame *frame =
        device->dock ? frame_new(sim, link_header_size(header, size) + size, router_receive) : NULL;
    if (!frame)
        return;
    memcpy(link_write_header(frame->wire, header, size), wire, size);
    frame->to = &device->dock->port;
    frame->provenance = provenance;
    sim_schedule(sim, sim->events.now, &frame->event);
}

static void send_letter(struct sim *sim, struct mobile_device *device, const struct letter *letter)
{
    sim->mobile->control_packets++;
    device_send(sim, device, &(struct link_header){0}, letter->wire, letter->size,
                (struct provenance){0});
}

static void on_registration_timer(struct sim *sim, struct event *event);

/* A timer cannot be taken back, so an earlier one is a new one. */
static void keep_registered(struct sim *sim, struct mobile_device *device)
{
    struct letter letter;
    if (!device->dock || !device->registration.key || !sim->mobile->busy)
        return;
    if (registration_poll(&device->registration, sim->events.now, &letter))
        send_letter(sim, device, &letter);
    uint64_t due = device->registration.due;
    if (device->registration_timer && device->registration_timer <= due)
        return;
    struct device_event *timer = (struct device_event *)sim->mobile->spare_timers;
    if (timer)
        sim->mobile->spare_timers = timer->event.next;
    else if (!(timer = sim_alloc(sim, sizeof *timer)))
        return;
    *timer = (struct device_event){{.fire = on_registration_timer}, device};
    sim_schedule(sim, device->registration_timer = due, &timer->event);
}

static void on_registration_timer(struct sim *sim, struct event *event)
{
    struct mobile_device *device = ((struct device_event *)event)->device;
    event->next = sim->mobile->spare_timers;
    sim->mobile->spare_timers = event;
    if (device->registration_timer != sim->events.now)
        return;
    device->registration_timer = 0;
    keep_registered(sim, device);
}

static void take(struct sim *sim, struct mobile_device *device, const struct packet *packet,
                 struct provenance provenance)
{
    struct letter letter;
    uint64_t now = sim->events.now;
    enum registration_news news =
        device->registration.key
            ? registration_hear(&device->registration, packet, now, now, &letter)
            : REGISTRATION_OTHER;
    if (news == REGISTRATION_SEND) {
        send_letter(sim, device, &letter);
    } else if (news == REGISTRATION_ROUTED) {
        device->reachable = true;
        keep_registered(sim, device);
    } else if (packet->kind == PACKET_INTEREST) {
        stream_answer(sim, device, packet);
    } else if (news == REGISTRATION_OTHER && packet->kind == PACKET_DATA) {
        stream_receive(sim, device, packet, provenance);
    }
}

void mobile_receive(struct sim *sim, struct event *event)
{
    struct frame *frame = (struct frame *)event;
    struct dock *dock = (struct dock *)frame->from;
    struct packet packet = {.wire = frame->wire, .size = frame->size};
    if (dock->device->dock == dock && !packet_decode(&packet, 0))
        take(sim, dock->device, &packet, frame->provenance);
    frame_free(sim, frame);
}

uint32_t mobile_search(struct sim *sim, uint32_t from, uint32_t radius)
{
    const struct topology *topology = sim->topology;
    struct mobile *mobile = sim->mobile;
    uint32_t end = 1;
    mobile->queue[0] = from, mobile->hops[0] = 0, mobile->seen[from] = true;
    for (uint32_t at = 0; at < end && mobile->hops[at] < radius; at++) {
        const struct topology_node *node = &topology->nodes[mobile->queue[at]];
        for (uint32_t i = 0; i < node->degree; i++) {
            uint32_t next = topology_far_end(&topology->links[node->links[i]], mobile->queue[at]);
            if (mobile->seen[next])
                continue;
            mobile->seen[next] = true;
            mobile->queue[end] = next, mobile->hops[end++] = mobile->hops[at] + 1;
        }
    }
    for (uint32_t at = 0; at < end; at++)
        mobile->seen[mobile->queue[at]] = false;
    return end;
}

/* The first end of a call follows the itinerary, if there is one. */
static bool has_itinerary(const struct mobile *mobile, const struct mobile_device *device)
{
    return mobile->itinerary && device < device->other;
}

static uint32_t next_node(struct sim *sim, const struct mobile_device *device)
{
    struct mobile *mobile = sim->mobile;
    if (has_itinerary(mobile, device))
        return mobile->itinerary[device->moves % mobile->settings->itinerary.count];
    uint32_t count = mobile_search(sim, device->node, (uint32_t)mobile->settings->radius);
    return mobile->queue[count > 1 ? 1 + random_below(&mobile->random, count - 1) : 0];
}

static struct dock *dock_at(struct sim *sim, struct mobile_device *device)
{
    struct sim_router *router = &sim->routers[device->node];
    struct dock *dock = device->docks;
    while (dock && dock->port.router != router)
        dock = dock->next;
    if (dock || !(dock = sim_alloc(sim, sizeof *dock)))
        return dock;
    *dock = (struct dock){{.kind = PORT_MOBILE, .router = router}, device, device->docks};
    if (!tables_add_face(&router->tables, &dock->port.face, sim->error))
        sim_fail(sim);
    return device->docks = dock;
}

static void leave(struct sim *sim, struct event *event);

static void arrive(struct sim *sim, struct event *event)
{
    const struct mobile_settings *settings = sim->mobile->settings;
    struct mobile_device *device = ((struct device_event *)event)->device;
    device->dock = dock_at(sim, device);
    registration_restart(&device->registration);
    keep_registered(sim, device);
    stream_resume(sim, device);
    event->fire = leave;
    if (device->registration.key && device->moves < settings->moves)
        sim_schedule(sim, device->started + (device->moves + 1) * settings->move_every, event);
}

static void leave(struct sim *sim, struct event *event)
{
    struct mobile_device *device = ((struct device_event *)event)->device;
    sim->mobile->hand_offs++;
    device->moves++;
    device->moved_at = sim->events.now;
    device->in_hand_off = true;
    device->dock = NULL;
    device->node = next_node(sim, device);
    event->fire = arrive;
    sim_schedule(sim, sim->events.now + sim->mobile->settings->link_gap, event);
}

static bool start_device(struct sim *sim, uint32_t index, uint64_t started)
{
    struct mobile *mobile = sim->mobile;
    struct mobile_device *device = &mobile->devices[index];
    const struct sim_layout *layout = &sim->layout;
    *device = (struct mobile_device){
        .mover = {{.fire = arrive}, device},
        .started = started,
        .other = &mobile->devices[index ^ 1],
        .node = layout->clients[random_below(&mobile->random, layout->client_count)]};
    if (has_itinerary(mobile, device))
        device->node = mobile->itinerary[0];
    bool first = index % 2 == 0;
    if (first || mobile->settings->both_move) {
        /* The id decides the host, so each seed has ids of its own. */
        char uri[NAME_URI_ROOM];
        snprintf(uri, sizeof uri, "%s/device%u-%lu", sim->scenario->loop.greedy.prefix, index,
                 sim->variant.seed);
        device->registration =
            (struct registration){.key = mobile->key, .lifetime = mobile->settings->route_lifetime};
        if (!name_parse(uri, &device->registration.producer, &sim->arena, sim->error))
            return false;
    }
    sim_schedule(sim, started, &device->mover.event);
    return (first && !mobile->settings->both_move) || stream_start(sim, device);
}

static bool read_itinerary(struct sim *sim)
{
    const struct list *names = &sim->mobile->settings->itinerary;
    if (names->count && !(sim->mobile->itinerary = sim_alloc(sim, names->count * sizeof(uint32_t))))
        return false;
    for (size_t i = 0; i < names->count; i++)
        if (!experiment_find_client(sim->experiment, ((const char **)names->items)[i],
                                    &sim->mobile->itinerary[i], sim->error))
            return false;
    return true;
}

bool mobile_start(struct sim *sim)
{
    const struct mobile_settings *settings = &sim->scenario->mobile;
    size_t nodes = sim->topology->node_count;
    if (!settings->calls)
        return true;
    struct mobile *mobile = sim->mobile = sim_alloc(sim, sizeof *mobile);
    if (!mobile)
        return false;
    *mobile = (struct mobile){
        .settings = settings,
        .random = variant_random(&sim->variant, STREAM_MOBILE),
        .device_count = 2 * (uint32_t)settings->calls,
        .devices = sim_alloc(sim, 2 * settings->calls * sizeof *mobile->devices),
        .queue = sim_alloc(sim, nodes * sizeof(uint32_t)),
        .hops = sim_alloc(sim, nodes * sizeof(uint32_t)),
        .seen = sim_alloc(sim, nodes),
        .stretches = sim_alloc(sim, (settings->moves + 1) * sizeof *mobile->stretches)};
    if (sim->failed || !read_itinerary(sim) || !agents_start(sim))
        return false;
    for (uint32_t i = 0; i < mobile->device_count; i += 2) {
        uint64_t started = random_below(&mobile->random, settings->move_every);
        if (!start_device(sim, i, started) || !start_device(sim, i + 1, started))
            return false;
    }
    return !sim->failed;
}

void mobile_destroy(struct sim *sim)
{
    if (sim->mobile)
        agents_destroy(sim);
}

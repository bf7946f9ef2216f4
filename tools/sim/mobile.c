/* Moving producers, their consumers, and the mobility agents of the routers that they visit.
 *
 * A device hangs off its router by a link with no delay. When it leaves, the router is not told. */
#include <math.h>
#include <openssl/evp.h>
#include <stdio.h>

#include "dataplane/mobility/mobility.h"
#include "ndn/encode.h"
#include "ndn/name_uri.h"
#include "tools/gen/registration.h"
#include "tools/sim/state.h"
#include "tools/sim/table_memory.h"

/* One Interest of a stream. */
struct request_out {
    struct event timer;
    struct mobile_device *device;
    uint64_t number, first_asked, last_asked;
    uint32_t tries;
    bool open;
};

/* A device's face at one router. */
struct dock {
    struct sim_port port;
    struct mobile_device *device;
    struct dock *next;
};

struct device_event {
    struct event event;
    struct mobile_device *device;
};

struct mobile_device {
    struct device_event mover, asker;
    uint64_t started;
    struct mobile_device *other;
    uint32_t node;
    struct dock *docks, *dock; /* the latter NULL between two routers */

    /* As a producer; one with no name only consumes. */
    struct registration registration;
    uint64_t registration_timer; /* the earliest that is scheduled; else 0 */
    uint32_t moves;
    uint64_t moved_at;
    bool reachable, in_hand_off;

    /* As a consumer. */
    struct request_out *requests; /* a ring; NULL for one that only produces */
    uint64_t asked;
    uint32_t nonce, far_node, far_from, far_hops; /* the last three remember one distance */
};

struct stretch {
    double sum;
    uint64_t count;
};

struct mobile {
    struct event tick;
    const struct mobile_settings *settings;
    struct random random;
    EVP_PKEY *key; /* which all producers share */
    struct mobility_agent *agents;
    struct mobile_device *devices;
    uint32_t device_count, ring_size;
    uint32_t *itinerary;
    uint32_t *queue, *hops; /* for mobile_search */
    bool *seen;
    struct event *spare_timers;
    uint64_t busy; /* streams that go on, and Interests that are out */

    uint64_t interests, lost, unanswered, control_packets;
    uint64_t hand_offs, completed, delay_sum, longest_delay;
    struct stretch *stretches; /* by the producer's moves so far */
};

/* Drives the routers' mobility agents. Their notices are frames like any other, and signatures are
 * really made and checked, though in no virtual time. */

struct mobility_agent {
    struct event wake;
    struct sim *sim;
    struct sim_router *router;
    struct mobility *mobility;
    bool woken;
};

static EVP_PKEY *find_key(void *context, struct name id)
{
    EVP_PKEY *key = ((struct mobility_agent *)context)->sim->mobile->key;
    return EVP_PKEY_up_ref(key) ? key : NULL;
}

static void send_mobility_packet(void *context, const struct mobility_packet *packet)
{
    struct mobility_agent *agent = context;
    agent->sim->cause = (struct provenance){0};
    agent->sim->mobile->control_packets++;
    engine_send_mobility_packet(agent->router->engine, packet);
}

bool mobile_post(struct sim *sim, struct sim_router *router, const struct packet *interest)
{
    struct mobility_agent *agent = &sim->mobile->agents[router - sim->routers];
    if (!mobility_post(agent->mobility, interest))
        return false;
    if (!agent->woken)
        sim_schedule(agent->sim, agent->sim->events.now, &agent->wake);
    agent->woken = true;
    return true;
}

static void listen_now(struct sim *sim, struct event *event)
{
    struct mobility_agent *agent = (struct mobility_agent *)event;
    agent->woken = false;
    while (mobility_listen(agent->mobility, sim_exchange_time(sim)))
        continue;
}

bool mobile_restart(struct sim *sim, struct sim_router *router)
{
    if (!sim->mobile)
        return true;
    struct mobility_agent *agent = &sim->mobile->agents[router - sim->routers];
    mobility_destroy(agent->mobility);
    agent->mobility = NULL;
    agent->wake.fire = listen_now, agent->sim = sim, agent->router = router;
    struct mobility_options options = {.tables = &router->tables,
                                       .memory = &sim->memory->source,
                                       .updates = MIN(2 * sim->mobile->device_count + 8, 1024),
                                       .find_key = find_key,
                                       .send = send_mobility_packet,
                                       .context = agent};
    tlv_write_fixed(options.secret, random_mix(sim->events.now) + (uint64_t)(router - sim->routers),
                    8);
    if (!schema_bind(mobility_fields, NULL, &options.settings, &sim->arena, sim->error))
        return false;
    options.settings.max_producers = sim->mobile->device_count;
    return (agent->mobility = mobility_create(&options, sim->error));
}

static void tick(struct sim *sim, struct event *event)
{
    for (uint32_t node = 0; node < sim->topology->node_count; node++)
        if (!sim->routers[node].outages)
            mobility_tick(sim->mobile->agents[node].mobility, sim_exchange_time(sim));
    if (sim->mobile->busy)
        sim_schedule(sim, sim->events.now + EXCHANGE_TICK, event);
}

static bool agents_start(struct sim *sim)
{
    static const uint8_t seed[32] = {0};
    struct mobile *mobile = sim->mobile;
    if (!(mobile->key = EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, seed, sizeof seed)))
        return fail_system(sim->error, "OpenSSL cannot give Ed25519");
    if (!(mobile->agents = sim_alloc(sim, sim->topology->node_count * sizeof *mobile->agents)))
        return false;
    for (uint32_t node = 0; node < sim->topology->node_count; node++)
        if (!mobile_restart(sim, &sim->routers[node]))
            return false;
    mobile->tick.fire = tick;
    sim_schedule(sim, 0, &mobile->tick);
    return !sim->failed;
}

/* Sends a packet to the device's router, if it has one. */
static void device_send(struct sim *sim, struct mobile_device *device,
                        const struct link_header *header, const uint8_t *wire, size_t size,
                        struct provenance provenance)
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

/* Queues the routers within `radius` links of one, nearest first, and returns their number. Their
 * distances are in `hops`, by place in the queue. */
static uint32_t mobile_search(struct sim *sim, uint32_t from, uint32_t radius)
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

/* The live streams between devices, and what is measured of them. A consumer asks for the next
 * number at a steady rate, and again for each that does not come. */

/* The content of Data. */
struct stamp {
    uint32_t tries;       /* before the Interest that it answers */
    uint32_t node, moves; /* of the producer */
};

enum { PACKET_ROOM = GREEDY_PREFIX_LIMIT + 192, TRY_BITS = 8 };

bool mobile_is_busy(const struct sim *sim)
{
    return sim->mobile && sim->mobile->busy;
}

/* Counts one thing less as busy, and ends the run after the last. */
static void finish_one(struct sim *sim)
{
    if (!--sim->mobile->busy && sim->clients_done)
        sim->stopped = true;
}

/* The nonce tells the producer which try it answers. */
static void ask(struct sim *sim, struct request_out *request)
{
    struct mobile_device *device = request->device;
    struct name producer = device->other->registration.producer;
    uint8_t name[PACKET_ROOM], wire[PACKET_ROOM];
    uint8_t *end = tlv_write_integer(mempcpy(name, producer.bytes, producer.size),
                                     COMPONENT_SEQUENCE, request->number);
    struct interest_parts parts = {
        {name, (size_t)(end - name)},
        .nonce = ++device->nonce << TRY_BITS | MIN(request->tries, (1U << TRY_BITS) - 1),
        .lifetime_ms = (uint32_t)(mobile_patience(sim->mobile->settings) / 2 / MILLISECOND)};
    request->tries++;
    request->last_asked = sim->events.now;
    device_send(sim, device, &(struct link_header){0}, wire, encode_interest(wire, &parts),
                (struct provenance){0});
}

static void on_timeout(struct sim *sim, struct event *event)
{
    struct mobile *mobile = sim->mobile;
    struct request_out *request = (struct request_out *)event;
    uint64_t now = sim->events.now;
    if (!request->open)
        return;
    if (now - request->first_asked >= mobile_patience(mobile->settings)) {
        request->open = false;
        mobile->lost++, mobile->unanswered++;
        finish_one(sim);
        return;
    }
    if (now - request->last_asked >= mobile->settings->timeout)
        ask(sim, request);
    sim_schedule(sim, request->last_asked + mobile->settings->timeout, event);
}

/* A call starts once the producer has its first routes, or at its first move without them. */
static void ask_next(struct sim *sim, struct event *event)
{
    struct mobile *mobile = sim->mobile;
    const struct mobile_settings *settings = mobile->settings;
    struct mobile_device *device = ((struct device_event *)event)->device;
    uint64_t now = sim->events.now;
    if (now - device->started >= (settings->moves + 1) * settings->move_every) {
        finish_one(sim);
        return;
    }
    if (device->other->reachable || device->other->moves ||
        now - device->started >= mobile_patience(settings)) {
        struct request_out *request = &device->requests[device->asked % mobile->ring_size];
        *request =
            (struct request_out){{.fire = on_timeout}, device, device->asked++, now, .open = true};
        mobile->interests++, mobile->busy++;
        ask(sim, request);
        sim_schedule(sim, now + settings->timeout, &request->timer);
    }
    sim_schedule(sim, now + (uint64_t)ceil(SECOND / settings->rate), event);
}

static bool stream_start(struct sim *sim, struct mobile_device *consumer)
{
    struct mobile *mobile = sim->mobile;
    const struct mobile_settings *settings = mobile->settings;
    /* A place comes round again only after its last timer has fired. */
    mobile->ring_size = (uint32_t)(mobile_most_pending(settings) /
                                   (double)(settings->calls << settings->both_move));
    consumer->requests = sim_alloc(sim, mobile->ring_size * sizeof *consumer->requests);
    consumer->asker = (struct device_event){{.fire = ask_next}, consumer};
    consumer->far_node = TOPOLOGY_NONE;
    mobile->busy++;
    sim_schedule(
        sim, consumer->started + random_below(&mobile->random, (uint64_t)(SECOND / settings->rate)),
        &consumer->asker.event);
    return !sim->failed;
}

/* Asks at once for all that is missing. */
static void stream_resume(struct sim *sim, struct mobile_device *consumer)
{
    uint32_t ring_size = sim->mobile->ring_size;
    for (uint64_t number = consumer->asked - MIN(consumer->asked, ring_size);
         number < consumer->asked; number++)
        if (consumer->requests[number % ring_size].open)
            ask(sim, &consumer->requests[number % ring_size]);
}

static void stream_answer(struct sim *sim, struct mobile_device *producer,
                          const struct packet *interest)
{
    struct stamp stamp = {interest->nonce % (1U << TRY_BITS), producer->node, producer->moves};
    uint8_t wire[PACKET_ROOM];
    struct data_parts parts = {packet_name(interest), .content = (const uint8_t *)&stamp,
                               .content_size = sizeof stamp, .signature = SIGNATURE_NULL};
    device_send(sim, producer, &interest->link, wire, encode_data(wire, &parts),
                (struct provenance){.payload = sizeof stamp});
}

/* Over the whole map, failed links included. */
static uint32_t fewest_hops(struct sim *sim, struct mobile_device *consumer, uint32_t node)
{
    if (consumer->far_node != node || consumer->far_from != consumer->node) {
        uint32_t at = mobile_search(sim, consumer->node, UINT32_MAX) - 1;
        while (at && sim->mobile->queue[at] != node)
            at--;
        consumer->far_node = node, consumer->far_from = consumer->node;
        consumer->far_hops = sim->mobile->hops[at];
    }
    return consumer->far_hops;
}

static void measure(struct sim *sim, struct mobile_device *consumer, struct stamp stamp,
                    struct provenance provenance)
{
    struct mobile *mobile = sim->mobile;
    struct mobile_device *producer = consumer->other;
    /* Data from a cache was asked for before, and did not get through then. */
    bool direct = provenance.payload;
    mobile->lost += stamp.tries || !direct;
    uint32_t fewest = direct ? fewest_hops(sim, consumer, stamp.node) : 0;
    if (fewest) {
        mobile->stretches[stamp.moves].sum += (double)provenance.hops / fewest;
        mobile->stretches[stamp.moves].count++;
    }
    if (!producer->in_hand_off || stamp.moves != producer->moves)
        return;
    uint64_t delay = sim->events.now - producer->moved_at;
    producer->in_hand_off = false;
    mobile->completed++;
    mobile->delay_sum += delay;
    mobile->longest_delay = MAX(mobile->longest_delay, delay);
}

static void stream_receive(struct sim *sim, struct mobile_device *consumer,
                           const struct packet *data, struct provenance provenance)
{
    struct name name = packet_name(data), producer = consumer->other->registration.producer;
    struct tlv component;
    struct stamp stamp;
    uint64_t number;
    if (!consumer->requests || !name_starts_with(name, producer) ||
        data->content_size != sizeof stamp ||
        !cursor_read(&(struct cursor){name.bytes + producer.size, name.bytes + name.size},
                     &component) ||
        !tlv_integer(component, &number))
        return;
    struct request_out *request = &consumer->requests[number % sim->mobile->ring_size];
    if (!request->open || request->number != number)
        return;
    request->open = false;
    memcpy(&stamp, data->wire + data->content_at, sizeof stamp);
    measure(sim, consumer, stamp, provenance);
    finish_one(sim);
}

static json_t *quotient(double part, uint64_t all)
{
    return all ? json_real(part / (double)all) : json_null();
}

bool mobile_measure(const struct sim *sim, json_t *run)
{
    const struct mobile *mobile = sim->mobile;
    if (!mobile)
        return true;
    json_t *by_move = json_array();
    struct stretch all = {0};
    for (uint64_t move = 0; move <= mobile->settings->moves; move++) {
        struct stretch stretch = mobile->stretches[move];
        all.sum += stretch.sum, all.count += stretch.count;
        json_array_append_new(by_move, quotient(stretch.sum, stretch.count));
    }
    json_t *metrics = json_pack(
        "{sI sI sI so sI sI so so so so so sI}", "mobile_interests", (json_int_t)mobile->interests,
        "mobile_lost", (json_int_t)mobile->lost, "mobile_unanswered",
        (json_int_t)mobile->unanswered, "mobile_loss_ratio",
        quotient((double)mobile->lost, mobile->interests), "handoffs",
        (json_int_t)mobile->hand_offs, "handoffs_completed", (json_int_t)mobile->completed,
        "handoff_delay_ms", quotient((double)mobile->delay_sum / MILLISECOND, mobile->completed),
        "max_handoff_delay_ms",
        quotient((double)mobile->longest_delay / MILLISECOND, !!mobile->completed), "handoff_loss",
        quotient((double)mobile->lost, mobile->hand_offs), "mobile_stretch",
        quotient(all.sum, all.count), "stretch_by_move", by_move, "mobile_control_packets",
        (json_int_t)mobile->control_packets);
    return json_object_update_new(run, metrics) == 0;
}

/* Where the devices are, how they move, and how producers tell the network. */

static void send_update(struct sim *sim, struct mobile_device *device,
                        const struct mobility_packet *packet)
{
    sim->mobile->control_packets++;
    device_send(sim, device, &(struct link_header){0}, packet->wire, packet->size,
                (struct provenance){0});
}

static void on_registration_timer(struct sim *sim, struct event *event);

/* A timer cannot be taken back, so an earlier one is a new one. */
static void keep_registered(struct sim *sim, struct mobile_device *device)
{
    struct mobility_packet packet;
    if (!device->dock || !device->registration.key || !sim->mobile->busy)
        return;
    if (registration_poll(&device->registration, sim->events.now, &packet))
        send_update(sim, device, &packet);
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
    struct mobility_packet encoded;
    uint64_t now = sim->events.now;
    enum registration_news news =
        device->registration.key
            ? registration_hear(&device->registration, packet, now, now, &encoded)
            : REGISTRATION_OTHER;
    if (news == REGISTRATION_SEND) {
        send_update(sim, device, &encoded);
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
    if (!face_slots_add(&router->tables.faces, &dock->port.face, sim->error))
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
    if (!sim->mobile)
        return;
    for (uint32_t node = 0; sim->mobile->agents && node < sim->topology->node_count; node++)
        mobility_destroy(sim->mobile->agents[node].mobility);
    EVP_PKEY_free(sim->mobile->key);
}

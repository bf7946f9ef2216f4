/* The live streams between devices, and what is measured of them. A consumer asks for the next
 * number at a steady rate, and again for each that does not come. */
#include <math.h>

#include "ndn/encode.h"
#include "tools/sim/mobile.h"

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

bool stream_start(struct sim *sim, struct mobile_device *consumer)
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

void stream_resume(struct sim *sim, struct mobile_device *consumer)
{
    uint32_t ring_size = sim->mobile->ring_size;
    for (uint64_t number = consumer->asked - MIN(consumer->asked, ring_size);
         number < consumer->asked; number++)
        if (consumer->requests[number % ring_size].open)
            ask(sim, &consumer->requests[number % ring_size]);
}

void stream_answer(struct sim *sim, struct mobile_device *producer, const struct packet *interest)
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

void stream_receive(struct sim *sim, struct mobile_device *consumer, const struct packet *data,
                    struct provenance provenance)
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

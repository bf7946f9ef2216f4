/* The sockets of a run's clients and origins. */
#include <errno.h>
#include <sys/epoll.h>

#include "ndn/encode.h"
#include "tools/gen/pattern.h"
#include "tools/lab/configs.h"
#include "tools/lab/driver.h"
#include "tools/lab/network.h"
#include "tools/sim/scenario/names.h"

/* Routers pass a congestion mark on with its Data and never cache it. So Data that bears this one,
 * which no router sets, has come from the origin. */
enum { FROM_ORIGIN = 255 };

struct opening {
    struct lab_station *station;
    bool origin;
};

static bool open_station(void *context, struct error *error)
{
    struct opening *opening = context;
    struct channel_options options = {0};
    return (opening->origin ? address_parse(ORIGIN_URI, &options.local, NULL, error)
                            : address_parse(ROUTER_URI, &options.remote, NULL, error)) &&
           (opening->station->channel = channel_open_udp(&options, error));
}

static bool add_station(struct driver *driver, uint32_t node, bool origin)
{
    struct sim *sim = &driver->sim;
    struct sim_port *port = origin ? &sim->routers[node].origin : &sim->routers[node].clients;
    port->kind = origin ? PORT_ORIGIN : PORT_CLIENTS;
    port->router = &sim->routers[node];
    struct opening opening = {&driver->stations[2 * node + origin], origin};
    if (!network_visit(driver->lab, node, open_station, &opening, sim->error))
        return fail_within(sim->error, "at %s", lab_node(driver->lab, node));
    struct channel *channel = opening.station->channel;
    struct address router;
    if (!address_parse(ROUTER_URI, &router, NULL, sim->error))
        return false;
    channel->remote.remote = router.socket;
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = port};
    return epoll_ctl(driver->epoll, EPOLL_CTL_ADD, channel->fd, &event) == 0 ||
           fail_system(sim->error, "cannot watch a socket: %s", strerror(errno));
}

bool stations_open(struct driver *driver)
{
    const struct sim_layout *layout = &driver->sim.layout;
    for (uint32_t node = 0; node < driver->lab->router_count; node++)
        if (!add_station(driver, node, false))
            return false;
    for (uint32_t i = 0; i < layout->origin_count; i++)
        if (!add_station(driver, layout->origins[i], true))
            return false;
    return true;
}

void stations_close(struct driver *driver)
{
    for (size_t i = 0; i < COUNT_OF(driver->stations); i++)
        channel_close(driver->stations[i].channel);
}

static struct lab_station *station_of(struct driver *driver, const struct sim_port *port)
{
    return &driver
                ->stations[2 * (port->router - driver->sim.routers) + (port->kind == PORT_ORIGIN)];
}

/* The simulator's Data has no content worth the name, so it is made anew. */
static size_t make_data(struct driver *driver, struct packet *data, uint64_t payload, uint8_t *wire)
{
    uint8_t content[PAYLOAD_LIMIT];
    struct data_parts parts = {packet_name(data), .content = content,
                               .content_size = MIN(MAX(payload, 1), sizeof content),
                               .signature = SIGNATURE_NULL};
    pattern_write(parts.name, content, parts.content_size);
    data->link.congestion_mark = FROM_ORIGIN;
    driver->least_payload = MIN(driver->least_payload, payload);
    driver->most_payload = MAX(driver->most_payload, payload);
    return encode_data(wire, &parts);
}

void stations_send(struct driver *driver, struct frame *frame)
{
    struct lab_station *station = station_of(driver, frame->to);
    struct packet packet = {frame->wire, .size = frame->size};
    struct content content;
    uint8_t data[PACKET_SIZE_LIMIT];
    if (!packet_decode(&packet, 0) && content_of(packet_name(&packet), &content)) {
        driver->objects = MAX(driver->objects, content.object + 1);
        if (packet.kind == PACKET_DATA) {
            packet.size = (uint16_t)make_data(driver, &packet, frame->provenance.payload, data);
            packet.wire = data;
        }
        struct channel *channel = station->channel;
        struct departure out = channel_begin(channel, &channel->remote, &packet.link, packet.size);
        memcpy(out.wire, packet.wire, packet.size);
        channel_commit(channel, &out);
        station->has_output = true;
    }
    frame_free(&driver->sim, frame);
}

void stations_flush(struct driver *driver)
{
    for (size_t i = 0; i < 2 * (size_t)driver->lab->router_count; i++) {
        if (driver->stations[i].has_output)
            channel_flush(driver->stations[i].channel);
        driver->stations[i].has_output = false;
    }
}

/* Others may use the lab meanwhile, and an origin knows only the run's own objects. */
static bool is_wanted(struct driver *driver, const struct sim_port *port,
                      const struct packet *packet)
{
    struct content content;
    if (packet->kind != (port->kind == PORT_ORIGIN ? PACKET_INTEREST : PACKET_DATA) ||
        packet->name_size > CONTENT_NAME_LIMIT || !content_of(packet_name(packet), &content) ||
        content.object >= driver->objects)
        return false;
    bool right = packet->kind != PACKET_DATA ||
                 pattern_matches(packet_name(packet), packet->wire + packet->content_at,
                                 packet->content_size);
    driver->wrong += !right;
    return right;
}

static void take(struct driver *driver, struct sim_port *port, const struct packet *packet)
{
    struct sim *sim = &driver->sim;
    struct link_header token;
    channel_echo(packet, &token);
    struct frame *frame = frame_new(sim, link_header_size(&token, packet->size) + packet->size,
                                    port->kind == PORT_ORIGIN ? origin_receive : clients_receive);
    if (!frame)
        return;
    memcpy(link_write_header(frame->wire, &token, packet->size), packet->wire, packet->size);
    frame->from = port;
    frame->provenance.counted = sim->counting;
    frame->provenance.from_cache = packet->link.congestion_mark != FROM_ORIGIN;
    frame->event.fire(sim, &frame->event);
}

void stations_receive(struct driver *driver)
{
    struct epoll_event ready[CHANNEL_BURST];
    for (int count = epoll_wait(driver->epoll, ready, CHANNEL_BURST, 0); count > 0; count--) {
        struct sim_port *port = ready[count - 1].data.ptr;
        struct channel *channel = station_of(driver, port)->channel;
        size_t received = channel_receive(channel, driver->sim.events.now);
        for (size_t i = 0; i < received; i++)
            if (is_wanted(driver, port, &channel->packets[i]))
                take(driver, port, &channel->packets[i]);
    }
}

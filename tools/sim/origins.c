/* An origin server: it answers every Interest at once, over a link that only delays. */
#include "ndn/encode.h"
#include "tools/sim/scenario/names.h"
#include "tools/sim/state.h"

static void answer(struct sim *sim, const struct frame *asked, const struct packet *interest,
                   struct content content)
{
    uint64_t payload = sim_payload(sim, content, &asked->provenance);
    /* No router reads content, so it stays whatever the frame last held. */
    struct data_parts parts = {packet_name(interest), .signature = SIGNATURE_NULL,
                               .content_size = sim->experiment->real_payloads ? payload : 0};
    size_t size = encode_data_size(&parts);
    struct frame *frame =
        frame_new(sim, link_header_size(&interest->link, size) + size, router_receive);
    if (!frame)
        return;
    encode_data(link_write_header(frame->wire, &interest->link, size), &parts);
    frame->to = asked->from;
    frame->provenance = (struct provenance){payload, 1, .counted = asked->provenance.counted};
    if (frame->provenance.counted) {
        frame->to->router->origin_requests++;
        frame->to->router->origin_bytes += payload;
        sim->hops++;
        sim->footprint += (double)payload;
    }
    sim_schedule(sim, sim->events.now + sim_origin_delay(sim, frame->to->router), &frame->event);
}

void origin_receive(struct sim *sim, struct event *event)
{
    struct frame *frame = (struct frame *)event;
    struct packet packet;
    packet.wire = frame->wire, packet.size = frame->size;
    struct content content;
    if (!packet_decode(&packet, 0) && packet.kind == PACKET_INTEREST &&
        content_of(packet_name(&packet), &content))
        answer(sim, frame, &packet, content);
    frame_free(sim, frame);
}

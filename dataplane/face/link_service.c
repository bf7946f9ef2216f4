#include "dataplane/face/link_service.h"

enum { ACK_SIZE = 3 + 1 + 8 };

bool link_service_init(struct link_service *link, const struct link_service_options *options,
                       struct regions *regions)
{
    *link = (struct link_service){.options = *options};
    return reassembly_init(&link->reassembly, options->reassembly, options->drops, regions);
}

static COLD void send_acks(struct link_service *link)
{
    uint8_t frame[2 + COUNT_OF(link->acks) * ACK_SIZE];
    uint8_t *end = tlv_write_head(frame, LP_PACKET, (size_t)link->ack_count * ACK_SIZE);
    for (uint32_t i = 0; i < link->ack_count; i++)
        end = tlv_write_fixed(tlv_write_head(end, LP_ACK, 8), link->acks[i], 8);
    struct outgoing idle = {.face = link->ack_face,
                            .header = &(struct link_header){0},
                            .wire = frame,
                            .size = (size_t)(end - frame)};
    link->options.send(link->options.context, &idle);
    COUNTER_ADD(link->acks_out, link->ack_count);
    link->ack_count = 0;
}

/* Without an Ack its sender would repeat the frame, and then take it for lost. */
static void owe_ack(struct link_service *link, const struct face *face, uint64_t sequence)
{
    if (link->ack_count && (link->ack_face != face || link->ack_count == COUNT_OF(link->acks)))
        send_acks(link);
    link->ack_face = face;
    link->acks[link->ack_count++] = sequence;
}

/* Makes the `size` bytes before a packet's own a part of it. */
static void include_announcement(struct packet *packet, uint16_t size)
{
    packet->wire -= size;
    packet->size += size;
    packet->link.flags = (packet->link.flags & ~LINK_HAS_NUMBER) | LINK_ANNOUNCED;
    packet->link.announcement_size = size;
    if (packet->kind != PACKET_DATA)
        return;
    packet->name_at += size;
    packet->content_at += size;
}

static struct cursor exclude_announcement(struct packet *packet)
{
    struct cursor announcement = cursor_over(packet->wire, packet->link.announcement_size);
    packet->wire += packet->link.announcement_size;
    packet->size -= packet->link.announcement_size;
    packet->link.flags &= ~LINK_ANNOUNCED;
    return announcement;
}

struct cursor link_service_take_announcement(struct packet *data)
{
    data->name_at -= data->link.announcement_size;
    data->content_at -= data->link.announcement_size;
    return exclude_announcement(data);
}

/* The field lies earlier in the frame, so there is room for it just before the packet. */
static void keep_announcement(struct packet *frame, struct cursor announcement)
{
    size_t size = cursor_left(announcement);
    bool starts_data = frame->kind == PACKET_DATA ||
                       (frame->kind == PACKET_FRAGMENT && frame->fragment.index == 0);
    if (!size || size > ANNOUNCEMENT_SIZE_LIMIT || !starts_data)
        return;
    memmove(frame->wire - size, announcement.at, size);
    include_announcement(frame, (uint16_t)size);
}

enum frame_content link_service_receive_rare(struct link_service *link, const struct face *face,
                                             struct packet *frame, enum drop refusal)
{
    if (link->hop.has_tx_sequence && !(face->flags & FACE_MULTI_ACCESS))
        owe_ack(link, face, link->hop.tx_sequence);
    if (!refusal)
        keep_announcement(frame, link->hop.announcement);
    link->hop = (struct hop_fields){0};
    if (refusal) {
        drops_add(link->options.drops, refusal, 1);
        return FRAME_NOTHING;
    }
    if (frame->kind == PACKET_IDLE) {
        COUNTER_ADD(link->idle_in, 1);
        return FRAME_NOTHING;
    }
    if (frame->kind != PACKET_FRAGMENT)
        return FRAME_PACKET;
    frame->hash = reassembly_key(frame, link->options.hash_seed);
    return FRAME_FRAGMENT;
}

bool link_service_reassemble(struct link_service *link, struct packet *fragment, uint64_t now)
{
    COUNTER_ADD(link->fragments_in, 1);
    if (!reassembly_add(&link->reassembly, fragment, now))
        return false;
    size_t announced = 0;
    if (fragment->link.flags & LINK_ANNOUNCED)
        announced = cursor_left(exclude_announcement(fragment));
    enum drop refusal = packet_decode_network(fragment);
    if (refusal)
        drops_add(link->options.drops, refusal, 1);
    else if (announced && fragment->kind == PACKET_DATA &&
             announced + fragment->size <= FRAME_SIZE_LIMIT)
        include_announcement(fragment, (uint16_t)announced);
    return !refusal;
}

void link_service_end_burst(struct link_service *link)
{
    reassembly_end_burst(&link->reassembly);
    if (UNLIKELY(link->ack_count))
        send_acks(link);
}

struct fragmenter link_service_fragment(struct link_service *link, const struct outgoing *outgoing)
{
    struct fragmenter fragmenter =
        fragmenter_start(outgoing->header, outgoing->wire, outgoing->size,
                         READ_ONCE(outgoing->face->mtu), link->sequence);
    link->sequence += fragmenter.next.count;
    return fragmenter;
}

void link_service_send_announced(struct link_service *link, const struct outgoing *outgoing,
                                 struct cursor announcement)
{
    size_t mtu = READ_ONCE(outgoing->face->mtu);
    struct fragmenter fragmenter =
        fragmenter_start(outgoing->header, outgoing->wire, outgoing->size,
                         MIN(mtu, PACKET_SIZE_LIMIT), link->sequence);
    fragmenter_announce(&fragmenter, announcement);
    /* Only a link without an MTU has a larger one, and its far end may not reassemble. */
    if (fragmenter.next.count > 1 && mtu >= FRAME_SIZE_LIMIT) {
        link->options.send(link->options.context, outgoing);
        return;
    }
    link->sequence += fragmenter.next.count;
    uint8_t frame[PACKET_SIZE_LIMIT];
    struct outgoing whole = {
        .face = outgoing->face, .header = &(struct link_header){0}, .wire = frame};
    while ((whole.size = fragmenter_next(&fragmenter, frame)))
        link->options.send(link->options.context, &whole);
}

void link_service_mark(struct link_service *link, const struct outgoing *outgoing, bool *shared_due,
                       struct link_header *header)
{
    struct face *face = (struct face *)outgoing->face;
    /* No consumer would see a mark on Acks, or on a message between peers. */
    if (outgoing->wire[0] == LP_PACKET || header->cooperation.marks & MARK_MESSAGE)
        return;
    if (!__atomic_exchange_n(&face->mark_due, false, __ATOMIC_RELAXED)) {
        if (!*shared_due || !READ_ONCE(face->congestion.marking))
            return;
        *shared_due = false;
    }
    header->congestion_mark = MAX(header->congestion_mark, 1);
    COUNTER_ADD(link->congestion_marks, 1);
}

void link_service_note_queue(struct face *face, struct marker *marker, uint64_t queued,
                             uint64_t now)
{
    if (marker_note(marker, &face->congestion, queued, now))
        WRITE_ONCE(face->mark_due, true);
    else if (!marker->next && READ_ONCE(face->mark_due))
        WRITE_ONCE(face->mark_due, false);
}

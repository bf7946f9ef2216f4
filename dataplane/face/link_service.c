#include "dataplane/face/link_service.h"

#include "dataplane/face/transport.h"

enum { ACK_SIZE = 3 + 1 + 8, REPEATS_A_STEP = 64 };

bool link_service_init(struct link_service *link, const struct link_service_options *options,
                       struct regions *regions, struct regions *lazy)
{
    /* Workers share faces, so each numbers its fragments in a range of its own. */
    *link = (struct link_service){.options = *options,
                                  .sequence = (uint64_t)options->reliability.worker << 56};
    return reassembly_init(&link->reassembly, options->reassembly, options->drops, regions) &&
           reliability_init(&link->reliability, &options->reliability, lazy);
}

/* A transport without a scheme leads to the router itself. */
bool link_service_can_repeat(const struct face *face)
{
    const struct transport *transport = face->transport;
    if (transport && (transport->connects || transport->link_is_application || !transport->schemes))
        return false;
    return !(face->flags & FACE_MULTI_ACCESS);
}

static void send_frame(const struct link_service *link, send_fn *send, const struct face *face,
                       struct cursor frame)
{
    struct outgoing outgoing = {.face = face,
                                .header = &(struct link_header){0},
                                .wire = frame.at,
                                .size = cursor_left(frame)};
    send(link->options.context, &outgoing);
}

static COLD void send_acks(struct link_service *link)
{
    uint8_t frame[2 + COUNT_OF(link->acks) * ACK_SIZE];
    uint8_t *end = tlv_write_head(frame, LP_PACKET, (size_t)link->ack_count * ACK_SIZE);
    for (uint32_t i = 0; i < link->ack_count; i++)
        end = tlv_write_fixed(tlv_write_head(end, LP_ACK, 8), link->acks[i], 8);
    send_frame(link, link->options.send, link->ack_face, (struct cursor){frame, end});
    COUNTER_ADD(link->acks_out, link->ack_count);
    link->ack_count = 0;
}

/* No other frame starts with an Ack. */
bool link_service_is_acks(struct cursor frame)
{
    struct tlv packet, first;
    return cursor_read(&frame, &packet) && packet.type == LP_PACKET &&
           cursor_read(&packet.value, &first) && first.type == LP_ACK;
}

/* Without an Ack its sender would repeat the frame, and then take it for lost. */
static void owe_ack(struct link_service *link, const struct face *face, uint64_t sequence)
{
    if (link->ack_count && (link->ack_face != face || link->ack_count == COUNT_OF(link->acks)))
        send_acks(link);
    link->ack_face = face;
    link->acks[link->ack_count++] = sequence;
}

/* They travel as bare numbers, which mostly fit in the hand-off ring itself. */
static void pass_acks(struct link_service *link, const struct face *face, uint32_t worker)
{
    uint8_t numbers[FRAME_SIZE_LIMIT], *end = numbers;
    uint64_t number;
    for (struct cursor at = link->hop.acks; packet_next_ack(&at, &number);)
        if (reliability_worker_of(number) == worker)
            end = tlv_write_fixed(end, number, 8);
    struct packet acks = {
        .wire = numbers, .face = face->id, .size = (uint16_t)(end - numbers), .kind = PACKET_IDLE};
    link->options.hand_off(link->options.context, worker, &acks);
}

void link_service_take_acks(struct link_service *link, const struct face *face,
                            const struct packet *acks)
{
    uint64_t number;
    for (struct cursor at = cursor_over(acks->wire, acks->size);
         cursor_read_fixed(&at, 8, &number);)
        reliability_acknowledge(&link->reliability, face, number, *link->options.now);
}

/* Each Ack goes to the worker that sent its frame. */
static void sort_acks(struct link_service *link, const struct face *face)
{
    uint64_t number, others = 0;
    for (struct cursor at = link->hop.acks; packet_next_ack(&at, &number);) {
        uint32_t worker = reliability_worker_of(number);
        if (worker == link->options.reliability.worker)
            reliability_acknowledge(&link->reliability, face, number, *link->options.now);
        else if (worker < link->options.workers)
            others |= UINT64_C(1) << worker;
    }
    for (; others; others &= others - 1)
        pass_acks(link, face, (uint32_t)__builtin_ctzll(others));
}

/* For a good frame with a TxSequence. Returns whether it is a duplicate. */
static bool note_numbered(struct link_service *link, const struct face *face,
                          const struct packet *frame)
{
    if (!face_is_reliable(face) && face_follows_remote(face) && link_service_can_repeat(face))
        face_set_flag((struct face *)face, FACE_RELIABLE, true);
    return link->hop.has_sequence &&
           duplicates_note(link->options.duplicates, frame, link->hop.sequence, *link->options.now);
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
    if (link->hop.acks.at && face_is_reliable(face))
        sort_acks(link, face);
    bool numbered = link->hop.has_tx_sequence && !(face->flags & FACE_MULTI_ACCESS);
    if (numbered)
        owe_ack(link, face, link->hop.tx_sequence);
    bool duplicate =
        numbered && !refusal && frame->kind != PACKET_IDLE && note_numbered(link, face, frame);
    if (!refusal)
        keep_announcement(frame, link->hop.announcement);
    link->hop = (struct hop_fields){0};
    if (refusal) {
        drops_add(link->options.drops, refusal, 1);
        return FRAME_NOTHING;
    }
    if (duplicate) {
        COUNTER_ADD(link->duplicates, 1);
        return FRAME_NOTHING;
    }
    if (frame->kind == PACKET_IDLE) {
        COUNTER_ADD(link->idle_in, 1);
        return FRAME_NOTHING;
    }
    if (frame->kind != PACKET_FRAGMENT)
        return FRAME_PACKET;
    frame->fragment.reliable = numbered;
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

/* Takes a fragmenter that has not begun. Returns false if the face's share has no room. */
static bool send_numbered(struct link_service *link, const struct face *face,
                          struct fragmenter fragmenter, send_fn *send)
{
    fragmenter_number(&fragmenter);
    if (!reliability_has_room(&link->reliability, face, fragmenter.next.count,
                              fragmenter_total_size(&fragmenter))) {
        COUNTER_ADD(link->unprotected, 1);
        return false;
    }
    link->sequence += fragmenter.next.count;
    uint8_t bytes[FRAME_SIZE_LIMIT];
    bool kept = true;
    for (size_t size; (size = fragmenter_next(&fragmenter, bytes));) {
        struct numbered_frame frame = {
            .bytes = bytes, .size = size, .number_at = fragmenter.number_at};
        kept &= reliability_keep(&link->reliability, face, frame, *link->options.now);
        send_frame(link, send, face, cursor_over(bytes, size));
    }
    COUNTER_ADD(link->unprotected, !kept);
    return true;
}

bool link_service_send_reliably(struct link_service *link, const struct outgoing *outgoing,
                                send_fn *send_now)
{
    const struct face *face = outgoing->face;
    if (!face_is_reliable(face) || link_service_made(outgoing))
        return false;
    struct fragmenter fragmenter = fragmenter_start(
        outgoing->header, outgoing->wire, outgoing->size, READ_ONCE(face->mtu), link->sequence);
    return send_numbered(link, face, fragmenter, send_now);
}

bool link_service_repeat(struct link_service *link, uint64_t now)
{
    reliability_follow_faces(&link->reliability);
    for (int step = 0; step < REPEATS_A_STEP; step++) {
        if (link_service_next_timeout(link) > now)
            return false;
        struct cursor frame;
        const struct face *face = reliability_take_due(&link->reliability, &frame, now);
        if (face)
            send_frame(link, link->options.send, face, frame);
    }
    return true;
}

void link_service_send_announced(struct link_service *link, const struct outgoing *outgoing,
                                 struct cursor announcement)
{
    size_t mtu = READ_ONCE(outgoing->face->mtu);
    struct fragmenter fragmenter =
        fragmenter_start(outgoing->header, outgoing->wire, outgoing->size,
                         MIN(mtu, PACKET_SIZE_LIMIT), link->sequence);
    fragmenter_announce(&fragmenter, announcement);
    if (face_is_reliable(outgoing->face) &&
        send_numbered(link, outgoing->face, fragmenter, link->options.send))
        return;
    /* The far end may not reassemble on a link without an MTU, nor in a group that carries the
     * largest packets whole. */
    size_t whole = outgoing->face->flags & FACE_MULTI_ACCESS ? PACKET_SIZE_LIMIT : FRAME_SIZE_LIMIT;
    if (fragmenter.next.count > 1 && mtu >= whole) {
        link->options.send(link->options.context, outgoing);
        return;
    }
    link->sequence += fragmenter.next.count;
    uint8_t frame[PACKET_SIZE_LIMIT];
    for (size_t size; (size = fragmenter_next(&fragmenter, frame));)
        send_frame(link, link->options.send, outgoing->face, cursor_over(frame, size));
}

void link_service_mark(struct link_service *link, const struct outgoing *outgoing, bool *shared_due,
                       struct link_header *header)
{
    struct face *face = (struct face *)outgoing->face;
    /* No consumer would see a mark on Acks, or on a message between peers. */
    if (link_service_made(outgoing) || header->cooperation.marks & MARK_MESSAGE)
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

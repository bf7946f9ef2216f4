/* Packets, link headers and names. What decodes must lie inside its frame, and survive being
 * written and read again. */
#include <stdlib.h>

#include "ndn/encode.h"
#include "ndn/name_uri.h"
#include "ndn/segments.h"
#include "tests/fuzz/target.h"

static void check_uri(struct name name)
{
    static char uri[NAME_URI_ROOM];
    uint8_t room[PACKET_SIZE_LIMIT];
    struct name again;
    struct error error;
    promise(name_from_uri(name_to_uri(name, uri), room, &again, &error));
    promise(name_equal(name, again));
}

static void check_interest(const struct packet *interest)
{
    promise(interest->nonce_at + 4 <= interest->size && interest->hop_limit_at < interest->size);
    struct name hint;
    for (struct cursor at = packet_hints(interest); packet_next_hint(&at, &hint);)
        promise(hint.bytes + hint.size <= interest->wire + interest->size);
    for (int keep_hint = 0; keep_hint < 2; keep_hint++) {
        uint8_t wire[PACKET_SIZE_LIMIT];
        struct packet copy = {wire, .size = (uint16_t)encode_amended(wire, interest, 7, keep_hint)};
        if (!copy.size)
            continue;
        promise(packet_decode_network(&copy) == DROP_NONE);
        promise(name_equal(packet_name(&copy), packet_name(interest)));
        promise(copy.nonce == (interest->nonce_at ? interest->nonce : 7));
        promise(copy.selectors == interest->selectors && copy.lifetime_ms == interest->lifetime_ms);

        uint8_t longer_wire[PACKET_SIZE_LIMIT];
        struct packet longer = {longer_wire,
                                .size = (uint16_t)encode_with_lifetime(longer_wire, &copy, 70000)};
        promise(!longer.size || (packet_decode_network(&longer) == DROP_NONE &&
                                 longer.lifetime_ms == 70000 && longer.nonce == copy.nonce));
    }
}

static void check_data(const struct packet *data)
{
    uint64_t segment;
    promise(data->content_at + data->content_size <= data->size);
    segments_final(data, &segment);
    segments_check_signature(data);
    segments_is_refusal(data);
    segments_ends_in_version(packet_name(data));
}

static void check_network(const struct packet *packet)
{
    promise(packet->size <= PACKET_SIZE_LIMIT);
    promise(packet->name_at + packet->name_size <= packet->size);
    check_uri(packet_name(packet));
    (packet->kind == PACKET_DATA ? check_data : check_interest)(packet);
}

FUZZ_TARGET(packet)
{
    if (size > FRAME_SIZE_LIMIT)
        return false;
    uint8_t *wire = fuzz_copy(bytes, size);
    struct packet packet = {wire, .size = (uint16_t)size};
    bool taken = packet_decode(&packet, 0) == DROP_NONE;
    if (taken && packet.kind <= PACKET_NACK)
        check_network(&packet);
    free(wire);
    return taken;
}

/* Reliability's fields must lie in order among any others, and within the MTU. */
static void check_numbered(const struct packet *packet)
{
    uint8_t frame[LINK_MTU_LEAST];
    struct fragmenter cutter =
        fragmenter_start(&packet->link, packet->wire, packet->size, sizeof frame, 1);
    fragmenter_number(&cutter);
    size_t room = fragmenter_total_size(&cutter), carried = 0;
    for (uint64_t sequence = 1, size; (size = fragmenter_next(&cutter, frame)); sequence++) {
        struct packet again = {frame, .size = (uint16_t)size};
        struct hop_fields hop = {0};
        tlv_write_fixed(frame + cutter.number_at, ~sequence, 8);
        promise(size <= room && frame_decode(&again, DECODE_PEER, &hop) == DROP_NONE);
        promise(hop.sequence == sequence && hop.tx_sequence == ~sequence);
        promise(sequence > 1 || again.link.flags == packet->link.flags);
        room -= size;
        carried += again.size;
    }
    promise(carried == packet->size);
}

static void check_header(const struct packet *packet)
{
    uint8_t frame[FRAME_SIZE_LIMIT];
    const struct link_header *header = &packet->link;
    size_t size = link_header_size(header, packet->size);
    promise(size <= LINK_HEADER_LIMIT);
    promise(link_write_header(frame, header, packet->size) == frame + size);
    memcpy(frame + size, packet->wire, packet->size);
    struct packet again = {frame, .size = (uint16_t)(size + packet->size)};
    promise(packet_decode(&again, DECODE_PEER) == DROP_NONE && again.kind == packet->kind);
    promise(again.link.token_size == header->token_size && again.link.nack == header->nack);
    promise(memcmp(again.link.token, header->token, header->token_size) == 0);
    promise(again.link.cooperation.target == header->cooperation.target);

    size_t carried = 0;
    struct fragmenter cutter =
        fragmenter_start(header, packet->wire, packet->size, LINK_MTU_LEAST, 1);
    while (size + packet->size > LINK_MTU_LEAST &&
           (again = (struct packet){frame, .size = fragmenter_next(&cutter, frame)}).size) {
        promise(again.size <= LINK_MTU_LEAST && packet_decode(&again, DECODE_PEER) == DROP_NONE);
        promise(memcmp(again.wire, packet->wire + carried, again.size) == 0);
        carried += again.size;
    }
    promise(carried == 0 || carried == packet->size);
    check_numbered(packet);
}

/* The input is the inside of an LpPacket from a peer, on a link that pads. */
FUZZ_TARGET(link_header)
{
    uint8_t frame[FRAME_SIZE_LIMIT];
    if (size > sizeof frame - 4)
        return false;
    size =
        (size_t)((uint8_t *)mempcpy(tlv_write_head(frame, LP_PACKET, size), bytes, size) - frame);
    uint8_t *wire = fuzz_copy(frame, size);
    struct packet packet = {wire, .size = (uint16_t)size};
    bool taken = packet_decode(&packet, DECODE_PEER | DECODE_PADDED) == DROP_NONE;
    if (taken && packet.kind != PACKET_IDLE)
        promise(packet.wire >= wire && packet.wire + packet.size <= wire + size);
    if (taken && packet.kind == PACKET_FRAGMENT)
        promise(packet.fragment.index < packet.fragment.count &&
                packet.fragment.count <= FRAGMENT_COUNT_LIMIT);
    if (taken && packet.kind <= PACKET_NACK)
        check_header(&packet);
    free(wire);
    return taken;
}

FUZZ_TARGET(name)
{
    char *uri = fuzz_text(bytes, size);
    uint8_t room[PACKET_SIZE_LIMIT];
    struct name name;
    struct error error;
    bool taken = fuzz_verdict(name_from_uri(uri, room, &name, &error), &error);
    if (taken)
        check_uri(name);
    free(uri);
    return taken;
}

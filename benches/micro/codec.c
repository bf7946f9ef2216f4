#include "benches/micro/micro.h"
#include "ndn/encode.h"

enum { PAYLOAD = 100, ROOM = 256 };

struct frames {
    uint8_t wires[MICRO_BURST][ROOM];
    uint16_t sizes[MICRO_BURST];
    enum packet_kind kind;
};

static size_t encode(struct micro *micro, void *state)
{
    struct frames *frames = state;
    static const uint8_t content[PAYLOAD];
    size_t right = 0;
    for (size_t i = 0; i < micro->entries; i++) {
        struct name name = micro_name(&micro->keys[i % MICRO_BURST]);
        uint8_t *wire = frames->wires[i % MICRO_BURST];
        size_t size =
            frames->kind == PACKET_INTEREST
                ? encode_interest(wire, &(struct interest_parts){name, .nonce = (uint32_t)i})
                : encode_data(wire, &(struct data_parts){name, 1000, .content = content, PAYLOAD,
                                                         SIGNATURE_NULL});
        frames->sizes[i % MICRO_BURST] = (uint16_t)size;
        right += size > name.size;
    }
    return right;
}

static size_t decode(struct micro *micro, void *state)
{
    struct frames *frames = state;
    size_t right = 0;
    for (size_t i = 0; i < micro->entries; i++) {
        struct packet packet;
        packet.wire = frames->wires[i % MICRO_BURST];
        packet.size = frames->sizes[i % MICRO_BURST];
        right += !packet_decode(&packet, 0) && packet.kind == frames->kind &&
                 packet.name_size == BENCH_NAME_SIZE;
    }
    return right;
}

static size_t hash(struct micro *micro, void *state)
{
    for (size_t i = 0; i < micro->entries; i++)
        micro->sink += name_hash(micro_name(&micro->keys[i % MICRO_BURST]), i);
    return micro->entries;
}

static void add_tokens(struct frames *frames)
{
    const struct link_header header = {.token_size = 6};
    for (size_t i = 0; i < MICRO_BURST; i++) {
        size_t head = link_header_size(&header, frames->sizes[i]);
        memmove(frames->wires[i] + head, frames->wires[i], frames->sizes[i]);
        link_write_header(frames->wires[i], &header, frames->sizes[i]);
        frames->sizes[i] += head;
    }
}

bool micro_codec(struct micro *micro)
{
    struct frames interests = {.kind = PACKET_INTEREST}, data = {.kind = PACKET_DATA};
    if (!micro_measure(micro, "encode an Interest", encode, &interests) ||
        !micro_measure(micro, "encode Data", encode, &data) ||
        !micro_measure(micro, "decode an Interest", decode, &interests) ||
        !micro_measure(micro, "decode Data", decode, &data))
        return false;
    add_tokens(&data);
    return micro_measure(micro, "decode Data with a PIT token", decode, &data) &&
           micro_measure(micro, "hash a name", hash, NULL);
}
